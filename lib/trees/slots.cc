#include "lib/trees/slots.h"

#include <algorithm>

#include "lib/bitmap/bit_tree.h"
#include "lib/os/message.h"
#include "lib/pages/commit.h"
#include "lib/pages/huge_policy.h"
#include "lib/space/budget.h"
#include "lib/trees/take_slots.h"

namespace fbf::internal {
namespace {

// One refill commits about this much, to keep the count near the truth.
constexpr size_t kCommitStep = size_t{4} << 10;

struct TreeLayout {
  static constexpr size_t kShift = kWordShift;

  static constexpr size_t depth() { return 2; }
  size_t words(size_t level) const {
    return level == 0 ? tree->leaf_count() : 1;
  }
  Word load(size_t level, size_t index) const { return word(level, index); }
  void store(size_t level, size_t index, Word value) const {
    word(level, index) = value;
  }
  Word& word(size_t level, size_t index) const {
    return level == 0 ? tree->leaves()[index] : tree->summary;
  }

  Tree* tree;
};

BitTree<TreeLayout> free_slots(Tree& tree) {
  return BitTree(TreeLayout{&tree});
}

void add_slots(Tree& tree, size_t leaf, Word slots) {
  if (slots == 0) return;
  if (const Word twice = slots & tree.leaves()[leaf]; twice != 0)
    report_double_free(tree, leaf * kWordBits + lowest_bit(twice));
  tree.leaves()[leaf] |= slots;
  tree.summary |= bit(leaf);
}

void merge_spilled_leaf(Tree& tree, size_t leaf) {
  expect_free(tree, leaf, tree.leaves()[leaf]);
  Atomic<Mark>* const marks = tree.marks + leaf * kWordBits;
  const Word slots = marked_slots<kSpilled>(marks, tree.slots_of_leaf(leaf));
  for_each_bit(slots,
               [&](size_t index) { marks[index].store(kFree, kRelaxed); });
  add_slots(tree, leaf, slots);
}

void merge_spilled_leaves(Tree& tree) {
  const Word leaves = real_leaves(tree, tree.spilled_leaves.load(kRelaxed));
  if (leaves == 0) return;
  tree.spilled_leaves.store(0, kRelaxed);
  for_each_bit(leaves, [&](size_t leaf) { merge_spilled_leaf(tree, leaf); });
}

// Commits the pages under the lowest of `slots`, and returns those it covered.
Word commit_slots(Tree& tree, size_t leaf, Word slots, size_t most) {
  char* const base = tree.slot(leaf * kWordBits);
  const size_t size = tree.slot_size;
  if (is_in_use(base, trailing_ones(tree.slots_of_leaf(leaf)) * size)) {
    tree.ready_leaves |= bit(leaf);
    return slots;
  }
  // Slots that have their pages are not mixed with those that need new ones,
  // which may never be used.
  Word covered = 0;
  for (Word rest = slots; rest != 0 && most != 0; rest = slots ^ covered) {
    const size_t first = lowest_bit(rest);
    char* const start = base + first * size;
    const size_t run = std::min(most, trailing_ones(rest >> first));
    size_t count = committed_prefix(start, run * size) / size;
    if (count == 0 && covered == 0) {
      count = std::min(run, divide_up(kCommitStep, size));
      const size_t missing = uncommitted_bytes(start, count * size);
      huge_page_policy.note_small_pages(missing);
      if (leaf * kWordBits + first < tree.slots_ever_used)
        refetched_bytes.fetch_add(missing, kRelaxed);
    }
    if (count == 0 || !commit(start, count * size)) break;
    covered |= low_bits(count) << first;
    most = count == run ? most - count : 0;
  }
  return covered;
}

// At the memory limit: the lowest of a leaf's free slots that can still be had.
Word commit_any_slot(Tree& tree, size_t leaf, Word slots) {
  for (Word rest = slots; rest != 0; rest &= rest - 1) {
    if (commit(tree.slot(leaf * kWordBits + lowest_bit(rest)),
               tree.slot_size)) {
      return rest & -rest;
    }
  }
  return 0;
}

}  // namespace

bool would_grow(const Tree& tree, size_t index) {
  return index >= tree.slots_ever_used &&
         uncommitted_bytes(tree.slot(index), tree.slot_size) != 0;
}

Word prepare_slots(Tree& tree, size_t leaf, Word free, size_t most) {
  const Word covered = commit_slots(tree, leaf, free, most);
  return covered != 0 ? covered : commit_any_slot(tree, leaf, free);
}

void report_double_free(const Tree& tree, size_t index) {
  os::report_misuse(os::Misuse::kDoubleFree, tree.slot(index));
}

void merge_remote_slots(Tree& tree) {
  const Word leaves =
      real_leaves(tree, tree.remote_summary.exchange(0, kAcqRel));
  for_each_bit(leaves, [&](size_t leaf) {
    const Word slots = tree.remote[leaf].exchange(0, kAcquire);
    expect_free(tree, leaf, slots);
    add_slots(tree, leaf, slots);
  });
}

void merge_known_slots(Tree& tree) {
  if (tree.remote_summary.load(kRelaxed) != 0) merge_remote_slots(tree);
  merge_spilled_leaves(tree);
}

void merge_all_slots(Tree& tree) {
  merge_remote_slots(tree);
  for (size_t leaf = 0; leaf < tree.leaf_count(); ++leaf) {
    merge_spilled_leaf(tree, leaf);
  }
}

Room measure_room(const Tree& tree) {
  Room room;
  for_each_bit(tree.summary, [&](size_t leaf) {
    room.slots += count_bits(tree.leaves()[leaf]);
  });
  const size_t never_used = tree.slots - tree.slots_ever_used;
  room.freed_slots = room.slots - std::min(room.slots, never_used);
  return room;
}

size_t count_live_slots(const Atomic<Mark>* marks, size_t slots) {
  size_t live = 0;
  for (size_t first = 0; first < slots; first += kWordBits) {
    live +=
        count_bits(marked_slots<kLive>(marks + first, low_bits(slots - first)));
  }
  return live;
}

bool has_live_slots(const Tree& tree) {
  for (size_t leaf = 0; leaf < tree.leaf_count(); ++leaf) {
    if (marked_slots<kLive>(tree.marks + leaf * kWordBits,
                            tree.slots_of_leaf(leaf)) != 0)
      return true;
  }
  return false;
}

void* take_nearest_slot(Tree& tree, const void* hint) {
  if (tree.summary == 0) return nullptr;
  const auto offset =
      static_cast<uint32_t>(static_cast<const char*>(hint) - tree.base);
  const size_t index = free_slots(tree).nearest(
      std::min<size_t>(offset / tree.slot_size, tree.slots - 1));
  const size_t leaf = index / kWordBits;
  if ((tree.ready_leaves & bit(leaf)) == 0 &&
      commit_slots(tree, leaf, bit(index), 1) == 0) {
    return nullptr;
  }
  if (tree.marks[index].load(kRelaxed) != kFree)
    report_double_free(tree, index);
  free_slots(tree).clear(index);
  note_used(tree, index);
  tree.marks[index].store(kLive, kRelaxed);
  return tree.slot(index);
}

size_t next_free_slot(Tree& tree, size_t index) {
  return free_slots(tree).next(index);
}

char* lowest_free_slot(Tree& tree) {
  merge_spilled_leaves(tree);
  return tree.summary == 0 ? nullptr : tree.slot(free_slots(tree).first());
}

}  // namespace fbf::internal
