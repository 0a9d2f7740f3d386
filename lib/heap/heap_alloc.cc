#include <algorithm>
#include <cstring>

#include "lib/heap/heap.h"
#include "lib/os/sanitizer.h"
#include "lib/pages/commit.h"
#include "lib/pages/runs.h"
#include "lib/trees/slots.h"
#include "lib/trees/tree_pool.h"
#include "lib/trees/tree_purge.h"

namespace fbf::internal {
namespace {

// A cursor commits about this much at a time, to keep the count near the truth.
constexpr size_t kCommitStep = size_t{16} << 10;

// A leaf with fewer free slots than this does not pay for a refill.
constexpr size_t kWorthACursor = 12;

// What a stack may hold back from other sizes.
constexpr size_t kStackBytes = size_t{256} << 10;

// The granules for a tree: about `wanted`, but within its 4096 slots, and with
// at most a sixteenth left over at the end.
size_t tree_granules(size_t slot_size, size_t wanted) {
  constexpr size_t kMaxWanted = 8;
  const size_t most = std::min(kMaxSlots * slot_size / kGranule, kMaxWanted);
  size_t granules = std::max<size_t>(std::min(wanted, most), 1);
  while (granules * kGranule % slot_size * 16 > granules * kGranule) ++granules;
  return granules;
}

// `filled` counts the granules of the class, none of which has room.
Use use_of_tree(size_t slot_size, size_t filled) {
  constexpr size_t kBusyClass = 8;
  if (kMaxSlots * slot_size < kGranule / 2) return Use::kSparse;
  return slot_size <= kMinPage && filled >= kBusyClass ? Use::kFilled
                                                       : Use::kWritten;
}

}  // namespace

bool Heap::refill(size_t size_class) {
  collect_if_due();
  const Shelf& shelf = shelves_[size_class];
  Tree* tree = shelf.with_room.lowest();
  if (tree == nullptr) tree = find_room(size_class);
  if (tree == nullptr) return false;

  end_burst(size_class);
  const size_t leaf = free_slots(*tree).first() / kWordBits;
  const Word room = tree->leaves[leaf].free.load(kRelaxed);
  // Half of the stack stays empty for frees.
  const size_t count = std::min<size_t>(tree->shown, shelf.stack_depth / 2);
  if (count_bits(room) < std::min(count, kWorthACursor) &&
      is_committed(*tree, leaf) &&
      (tree->summary & ~tree->committed_leaves) == 0) {
    gather(*tree, count);
    return true;
  }
  return open_cursor(*tree, leaf, room);
}

// Remote slots are merged at once, so that they come back in order. But while
// they keep arriving, that would have both threads working on the same leaves.
void Heap::collect_if_due() {
  constexpr size_t kPause = 32;
  if (refills_to_collect_ != 0) {
    --refills_to_collect_;
    return;
  }
  const bool has_mail = inbox_.has_mail();
  if (has_mail) collect();
  if (has_mail && collected_last_time_) refills_to_collect_ = kPause;
  collected_last_time_ = has_mail;
}

Tree* Heap::find_room(size_t size_class) {
  const TreeSet& with_room = shelves_[size_class].with_room;
  collect();
  while (with_room.lowest() == nullptr) {
    Tree* tree = adopt_any(size_class, inbox_);
    if (tree == nullptr) tree = new_tree(size_class);
    if (tree == nullptr) break;
    attach(*tree);
  }
  return with_room.lowest();
}

// Trees grow with the class, so that a small heap stays small.
Tree* Heap::new_tree(size_t size_class) {
  const size_t slot_size = slot_size_of(size_class);
  size_t granules = tree_granules(slot_size, shelves_[size_class].granules / 4);
  char* const run =
      claim(granules, tree_granules(slot_size, 1),
            use_of_tree(slot_size, shelves_[size_class].granules));
  if (run == nullptr) return nullptr;
  return &make_tree(run, granules, size_class, inbox_);
}

char* Heap::claim(size_t& count, size_t fewest, Use use) {
  if (char* const run = spare_runs_.take(count)) return run;
  if (char* const run = claim_run(count, Warmth::kWarm)) return run;
  collect();
  flush_all();
  for (Tree*& spare : spares_) release_spare(spare);
  spare_runs_.release_all();
  for (const size_t wanted : {count, fewest}) {
    if (char* const run = claim_run(wanted, Warmth::kWarm)) {
      count = wanted;
      return run;
    }
  }
  return claim_or_reserve_run(count, use);
}

void Heap::attach(Tree& tree) {
  Shelf& shelf = shelves_[tree.size_class];
  if (bins[tree.size_class].slot_size == 0) give_stack(tree.size_class);
  tree.bin = &bins[tree.size_class];
  tree.owner.store(this, kRelaxed);
  tree.previous = nullptr;
  tree.next = trees_;
  if (trees_ != nullptr) trees_->previous = &tree;
  trees_ = &tree;
  shelf.granules += tree.granules;
  if (tree.shown != 0) shelf.with_room.insert(tree);
  request_sweep();  // The tree may have more pages than it will need.
}

void Heap::give_stack(size_t size_class) {
  Bin& bin = bins[size_class];
  bin.slot_size = slot_size_of(size_class);
  const size_t depth = std::min({kMaxRecents, kStackBytes / bin.slot_size,
                                 kRecentsPerHeap - recents_given_});
  bin.top = bin.bottom = recents_ + recents_given_;
  bin.limit = bin.bottom + depth;
  recents_given_ += depth;
  shelves_[size_class].stack_depth = static_cast<uint32_t>(depth);
  classes_[class_count_++] = static_cast<uint8_t>(size_class);
}

bool Heap::open_cursor(Tree& tree, size_t leaf, Word room) {
  const Word slots = commit_slots(tree, leaf, room);
  if (slots == 0) return false;
  if (slots == room) free_slots(tree).hide_leaf(leaf);
  note_taken(tree, bit(leaf), count_bits(slots));

  Bin& bin = *tree.bin;
  bin.cursor = slots;
  bin.cursor_leaf = &tree.leaves[leaf];
  bin.cursor_base = tree.slot(leaf * kWordBits);
  shelves_[tree.size_class].cursor_tree = &tree;
  return true;
}

// Stacks the tree's lowest `count` slots, the lowest on top. The loop takes the
// same steps however they are spread, so it has no branch to mispredict.
void Heap::gather(Tree& tree, size_t count) {
  Bin& bin = *tree.bin;
  char* const base = tree.base;
  const size_t slot_size = tree.slot_size;
  Recent* const bottom = bin.bottom;
  bin.top = bottom + count;
  Word leaves = tree.summary;
  Word rest = 0;
  size_t leaf = 0;
  for (Recent* recent = bin.top; recent != bottom;) {
    leaf = lowest_bit(leaves);
    const Word whole = tree.leaves[leaf].free.load(kRelaxed);
    const Word room = rest != 0 ? rest : whole;
    rest = room & (room - 1);
    leaves &= leaves - (rest == 0 ? 1 : 0);
    *--recent = {base + (leaf * kWordBits + lowest_bit(room)) * slot_size,
                 &tree.leaves[leaf], rest};
  }
  tree.summary = leaves;
  note_taken(tree, low_bits(leaf + 1), count);
}

// Whether all of a leaf's pages are committed.
bool Heap::is_committed(Tree& tree, size_t leaf) {
  if ((tree.committed_leaves & bit(leaf)) != 0) return true;
  const auto has_pages = [&](size_t first, size_t count) {
    return uncommitted_bytes(tree.slot(first), count * tree.slot_size) == 0;
  };
  const size_t first = leaf * kWordBits;
  if (!has_pages(first, std::min(kWordBits, tree.slots - first))) return false;
  tree.committed_leaves |= has_pages(0, tree.slots) ? ~Word{0} : bit(leaf);
  return true;
}

// Commits the pages under the lowest of `slots`, and returns those it covered:
// none at the memory limit.
Word Heap::commit_slots(Tree& tree, size_t leaf, Word slots) {
  char*& zero_from = shelves_[tree.size_class].zero_from;
  const size_t first = leaf * kWordBits;
  zero_from = tree.slot(std::min(first + kWordBits, tree.slots));
  if (is_committed(tree, leaf)) return slots;

  // Only adjacent slots, since a sweeper may be purging a remote one between.
  const size_t lowest = lowest_bit(slots);
  char* const start = tree.slot(first + lowest);
  const size_t most = std::min(trailing_ones(slots >> lowest),
                               divide_up(kCommitStep, tree.slot_size));
  for (const size_t count : {most, size_t{1}}) {
    zero_from = end_of_committed(start, count * tree.slot_size);
    if (commit(start, count * tree.slot_size)) return low_bits(count) << lowest;
  }
  return 0;
}

void Heap::note_taken(Tree& tree, Word leaves, size_t count) {
  tree.idle_leaves &= ~leaves;
  tree.shown_when_purged = kNeverPurged;
  tree.shown -= count;
  if (tree.shown == 0) shelves_[tree.size_class].with_room.erase(tree);
}

void* Heap::alloc_zeroed(size_t size_class, size_t size) {
  Bin& bin = bins[size_class];
  if (bin.top == bin.bottom && bin.cursor == 0 && !refill(size_class)) {
    return nullptr;
  }
  const bool stacked = bin.top != bin.bottom;
  char* const block = static_cast<char*>(bin.try_alloc());
  const char* const end =
      stacked ? block + size
              : std::clamp(shelves_[size_class].zero_from, block, block + size);
  sanitizer::unpoison(block, size);
  std::memset(block, 0, static_cast<size_t>(end - block));
  return block;
}

void* Heap::alloc_near(size_t size_class, Tree& tree, const void* hint) {
  if (!owns(tree) || tree.size_class != size_class) return nullptr;
  // The search sees only what is shown. Showing it can empty the tree.
  flush(size_class);
  if (owns(tree) && !remote_slots(tree).empty()) merge(tree);
  if (!owns(tree) || tree.shown == 0) return nullptr;

  const auto offset =
      static_cast<uint32_t>(static_cast<const char*>(hint) - tree.base);
  const size_t index = free_slots(tree).nearest(
      std::min<size_t>(offset / tree.slot_size, tree.slots - 1));
  if (commit_slots(tree, index / kWordBits, bit(index)) == 0) return nullptr;
  free_slots(tree).clear(index);
  note_taken(tree, bit(index / kWordBits), 1);
  return tree.slot(index);
}

}  // namespace fbf::internal
