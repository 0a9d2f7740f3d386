// A heap: its bins, and the sets of its trees that have room.
//
//   heap.cc          the start and end of a heap, and emptying its bins
//   refill.cc        filling a bin from the heap's own trees, and hints
//   adoption.cc      getting more trees, from other heaps or new

#ifndef FBF_LIB_HEAP_HEAP_H_
#define FBF_LIB_HEAP_HEAP_H_

#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <utility>

#include "fbf/internal/bin.h"
#include "fbf/internal/size_class.h"
#include "fbf/internal/thread_state.h"
#include "lib/heap/pace.h"
#include "lib/heap/rarity.h"
#include "lib/large/held_runs.h"
#include "lib/large/new_block.h"
#include "lib/pages/purge.h"
#include "lib/space/arena_state.h"
#include "lib/trees/listing.h"
#include "lib/trees/room_set.h"
#include "lib/trees/tree.h"

namespace fbf::internal {

class Theft;

// What the sweeps know of a heap's thread.
enum class Activity : uint8_t {
  kDormant,  // It has exited, or has had its bins emptied for it.
  kQuiet,    // A sweep has come by since it last called.
  kActive,
};

// How hard to look for room in other threads' trees.
enum class Need : uint8_t { kUsual, kLastResort };

// The part of a size's state that the fast paths do not need. Its stack follows
// it in memory.
struct alignas(sizeof(HeldSlot)) SizeState {
  HeldSlot* stack() { return reinterpret_cast<HeldSlot*>(this + 1); }
  intptr_t bottom() { return reinterpret_cast<intptr_t>(stack()); }

  // Sets where the bin is full: at once, for a rare class. That also undoes a
  // thief's closing of this end.
  void open_for_frees(Bin& bin) {
    bin.limit.store(bottom() + (rarity.is_rare() ? 0 : depth * Bin::kStep),
                    kRelaxed);
  }

  RoomSet room;
  // The tree of the last refill. Written by the owner. Relaxed: it only tells
  // others to leave that tree alone.
  Atomic<Tree*> current;

  // A tree that has only slots left that need new pages. It is out of the set,
  // so that freed room is used first, whichever tree or thread has that.
  Tree* growing;
  uint16_t collected_ms;
  uint8_t refills_to_collect;
  uint8_t pause;  // In refills, between collections that follow one another.
  uint8_t depth;
  uint8_t batch;  // How many slots the next refill takes.
  // Slots taken since the last sweep, less those adopted for reuse.
  uint16_t demand;
  uint32_t recent_granules;
  Rarity rarity;
  Tree* fresh;  // Where fresh_slots.h last took a slot.
};

// Of an arena's heap. See loans.h.
struct Loan {
  // What it is lent for, or 0. Written by a thread that borrows it or gives it
  // back. That release pairs with that acquire, and hands over the heap.
  Atomic<uint32_t> purpose;
  Heap* older;  // Constant: the arena's heap before this one.
};

// Used by one thread at a time, but for what bin_theft.h describes. A heap is a
// granule that is never unmapped, and keeps its trees when its thread exits. It
// starts as zero pages and is never constructed, so that it touches only those
// it uses.
class Heap {
 public:
  // The contract lets no more than this many freed slots be served first.
  static constexpr size_t kMaxDepth = 64;

  static Heap& of(const Bin* bin) {
    return *reinterpret_cast<Heap*>(
        round_down(reinterpret_cast<uintptr_t>(bin), kGranule));
  }

  // Takes an idle heap, `preferred` if that is one, or makes one. Returns null
  // on failure.
  static Heap* acquire(Heap* preferred);

  // Makes one that is the arena's for good, or the default arena's and taken.
  static Heap* make(ArenaState* arena);

  // How many the default arena has ever had.
  static size_t count();

  // Empties the bins, offers the trees and makes the heap idle.
  void release();

  // At the end of the granule, so that a heap with no size of its own touches
  // one page, and one with a size or two touches two.
  static constexpr size_t kBinsOffset =
      round_down(kGranule - kClassCount * sizeof(Bin), kMinPage);
  Bin* bins() const {
    return reinterpret_cast<Bin*>(reinterpret_cast<uintptr_t>(this) +
                                  kBinsOffset);
  }
  ArenaState* arena() const { return arena_; }
  Loan& loan() { return loan_; }
  HeldRuns& runs() { return runs_; }
  Pace& pace() { return pace_; }
  bool has_sizes() const { return has_sizes_; }

  // For one thing that a layer above keeps for each thread, and that static TLS
  // has no room for. It starts as zeroes, and passes on with the heap.
  template <class T>
  T& annex() {
    static_assert(sizeof(T) <= sizeof annex_ && alignof(T) <= alignof(Word));
    return *reinterpret_cast<T*>(annex_);
  }

  // Each returns null when there is no memory.
  void* alloc(size_t size_class, Need need) {
    if (void* const block = bins()[size_class].pop()) return block;
    bins()[size_class].undo_pop();
    return refill(size_class, need);
  }
  void* refill(size_t size_class, Need need);

  // Also finds out how much of the slot is still zero.
  NewBlock alloc_to_clear(size_t size_class, Need need);

  // The free slot nearest to `hint` in its tree. Returns null unless that is
  // this heap's, of this class, and has room.
  void* alloc_near(size_t size_class, const void* hint);

  // Defined and described in lib/move/fresh_slots.*.
  void push_fresh_slot(size_t size_class);

  // Becomes the owner of a locked tree, of its own arena or of a closed one.
  // Fails if there is no memory.
  bool take_over(Tree& tree);

  // For another heap's tree, once this thread has freed a stretch of the
  // `freed` slots of one leaf. Adopts it if it has a use for them.
  void adopt_for_reuse(Tree& tree, Word freed);

  // The next trees are small again.
  void forget_growth();

  // After a spill into a tree that was this heap's a moment ago.
  void announce(Tree& tree) {
    tree.announced.store(true, kRelaxed);
    RoomNode* const owner = tree.owner.load(kAcquire);
    if (FBF_UNLIKELY(owner == nullptr || !is_among(bins(), owner->bin)))
      return announce_to_owner(tree);
    owner->insert(owner->index_of(tree));
    keep_listed(tree, *owner);
  }

  // Returns a bin's slots to their trees, and opens it if it was closed.
  void flush(size_t size_class);
  // Returns whether any had a slot.
  bool flush_all();

  // For each call that leaves slots in the bins, or may have.
  void note_activity() {
    light_fence();
    if (activity_.load(kRelaxed) != Activity::kActive) become_active();
  }

  // For each look at the clock, with the `calls` made since the last. Empties
  // the bins once after each sweep, so that no slot lingers in one.
  void note_tick(uint32_t calls);

  // Whether it has made a tree on new pages since the last call.
  bool take_growth() { return std::exchange(has_grown_, false); }

  // Adds to the bytes that the thread has freed, less those that refills have
  // taken. Returns that balance and starts anew, once it is worth reporting.
  ptrdiff_t settle(ptrdiff_t freed_bytes) {
    constexpr ptrdiff_t kWorthReporting = ptrdiff_t{1} << 20;
    balance_ += freed_bytes;
    return std::abs(balance_) >= kWorthReporting ? std::exchange(balance_, 0)
                                                 : 0;
  }

  // Takes over both from a common heap that has served this one's thread.
  void take_news(Heap& common) {
    has_grown_ |= common.take_growth();
    balance_ += std::exchange(common.balance_, 0);
  }

  // The rest is for any thread.

  // Null for a class that the heap has not used.
  SizeState* state_of(size_t size_class) const {
    return sizes_[size_class].load(kRelaxed);
  }
  bool is_dormant() const {
    return activity_.load(kRelaxed) == Activity::kDormant;
  }
  bool is_using(const Tree& tree, size_t size_class) const {
    return !is_dormant() &&
           state_of(size_class)->current.load(kRelaxed) == &tree;
  }

  void ask_for_a_sweep();

  // Adds another thread's bins to the theft, unless it has been active lately.
  // Returns whether the next sweep should come again.
  bool sweep(Scope scope, Theft& theft);

 private:
  void become_active();
  bool has_metadata(size_t bytes) const {
    return static_cast<size_t>(spare_end_ - spare_) >= bytes;
  }
  bool reserve_metadata(size_t bytes);
  FBF_ALWAYS_INLINE SizeState* prepare_size(size_t size_class) {
    SizeState* const state = state_of(size_class);
    return FBF_LIKELY(state != nullptr) ? state : start_size(size_class);
  }
  SizeState* start_size(size_t size_class);
  void reset_rarity(Bin& bin, SizeState& state) const;
  void note_refill(Bin& bin, SizeState& state, size_t slots);

  RoomNode* own_node_of(const Tree* tree) const;
  Tree* lock_own_tree(SizeState& state);
  bool try_lock_if_own(SizeState& state, Tree* tree);

  template <class Take>
  bool search_for_slots(SizeState& state, size_t size_class, Need need,
                        Take take);

  RoomNode* leaf_for(SizeState& state, size_t size_class, const char* granule);
  template <class Wants>
  bool try_adopt(Tree& tree, size_t size_class, Wants wants);
  Tree* adopt_offered_tree(SizeState& state, size_t size_class, Need need,
                           size_t& looks);
  Tree* new_tree(SizeState& state, size_t size_class);

  // Each is written once, by the owner. Relaxed: another thread reads a state
  // only after it has acquired the bin's floor, or a tree's owner.
  Atomic<SizeState*> sizes_[kClassCount];

  // Written by a thread that takes or leaves the heap. The release that leaves
  // pairs with the acquire that takes, and hands over everything else.
  Atomic<bool> taken_;
  // Written by the owner and by sweeps. Relaxed: it only steers choices.
  Atomic<Activity> activity_;

  ArenaState* arena_;  // Constant.
  Loan loan_;

  bool flush_is_due_;
  bool has_sizes_;
  bool has_grown_;
  ptrdiff_t balance_;
  uint32_t calls_;
  Pace pace_;
  HeldRuns runs_;

  // Zeroed memory for stacks and sets.
  char* spare_;
  char* spare_end_;
  alignas(Word) char annex_[5 * sizeof(Word)];
};

}  // namespace fbf::internal

#endif  // FBF_LIB_HEAP_HEAP_H_
