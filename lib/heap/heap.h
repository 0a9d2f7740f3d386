// A thread's heap: its trees, and the bins through which it uses them.
//
//   heap_alloc.cc   refilling the bins, hints and growth
//   heap_free.cc    showing freed slots, merging remote ones, empty trees
//   heap_life.cc    the start and end of a heap, and its sweeps
//   heap_check.cc   the invariants

#ifndef FBF_LIB_HEAP_HEAP_H_
#define FBF_LIB_HEAP_HEAP_H_

#include <cstddef>
#include <cstdint>

#include "fbf/internal/bin.h"
#include "fbf/internal/size_class.h"
#include "fbf/internal/tree.h"
#include "lib/heap/spare_runs.h"
#include "lib/heap/tree_set.h"
#include "lib/large/grow.h"
#include "lib/pages/sweep_timer.h"
#include "lib/trees/inbox.h"

namespace fbf::internal {

// Used by one thread at a time, but for the inbox. A heap is never unmapped,
// since another thread may still be about to push there. It starts as zero
// pages and is never constructed, so that it touches only those it uses.
class Heap : public Bins {
 public:
  static constexpr size_t granules() {
    return divide_up(sizeof(Heap), kGranule);
  }

  // Takes an idle heap or makes one. Returns null on failure.
  static Heap* acquire();

  // Hands every tree to the global pool and makes the heap idle.
  void release();

  // Returns null when there is no memory.
  void* alloc(size_t size_class) {
    Bin& bin = bins[size_class];
    if (void* const block = bin.try_alloc()) return block;
    return refill(size_class) ? bin.try_alloc() : nullptr;
  }

  // The same, with the first `size` bytes zero.
  void* alloc_zeroed(size_t size_class, size_t size);

  // The free slot nearest to `hint` in `tree`. Returns null unless the tree is
  // this heap's, of this class, and has room.
  void* alloc_near(size_t size_class, Tree& tree, const void* hint);

  // Claims granules from the global pool, preferring those that cost no new
  // memory. It may settle for `fewest`, and then updates `count`.
  char* claim(size_t& count, size_t fewest, Use use);

  // Takes back claimed granules that have been used.
  void keep_run(char* run, size_t count);
  size_t spare_granules() const { return spare_runs_.granules(); }

  bool owns(const Tree& tree) const {
    return tree.owner.load(kRelaxed) == this;
  }

  // Takes over an orphan that the thread is freeing into, if that seems useful.
  bool try_take_over(Tree& tree);

  // Frees a slot of an owned tree that try_free() declined. Aborts on misuse.
  void free(Tree& tree, void* block);

  // Gives free pages back. Returns the bytes purged.
  size_t sweep(Reach reach);
  bool in_burst() const { return bursts_ != 0; }
  SweepTimer& sweep_timer() { return sweep_timer_; }

  // Names the first invariant that does not hold, or returns null.
  const char* broken_invariant() const;

 private:
  // The contract lets no more than this many freed slots be served first.
  static constexpr size_t kMaxRecents = 64;
  // Enough for a full stack for each size that malloc() uses, and more.
  static constexpr size_t kRecentsPerHeap = 64 * kMaxRecents;
  static constexpr size_t kSpareTrees = 8;

  // The part of a size's state that the fast paths do not need.
  struct Shelf {
    TreeSet with_room;
    Tree* cursor_tree;
    char* zero_from;  // The cursor's slots are still zero from here on.
    uint32_t granules;
    uint32_t stack_depth;
  };

  bool refill(size_t size_class);
  void collect_if_due();
  Tree* find_room(size_t size_class);
  Tree* new_tree(size_t size_class);
  bool open_cursor(Tree& tree, size_t leaf, Word room);
  void gather(Tree& tree, size_t count);
  bool is_committed(Tree& tree, size_t leaf);
  Word commit_slots(Tree& tree, size_t leaf, Word slots);
  void note_taken(Tree& tree, Word leaves, size_t count);
  void attach(Tree& tree);
  void give_stack(size_t size_class);

  void show(Tree& tree, size_t leaf, size_t count);
  void note_growth(Tree& tree, bool had_room);
  void flush(size_t size_class);
  void flush_all();
  void end_burst(size_t size_class);
  void merge(Tree& tree);
  void collect();
  void keep_as_spare(Tree& tree);
  void release_spare(Tree*& spare);
  char* try_retire(Tree& tree);
  void detach(Tree& tree);

  void request_sweep() {
    freed_since_sweep_ = true;
    sweep_timer_.request();
  }

  const char* broken_invariant(const Tree& tree) const;

  Inbox inbox_;

  alignas(kCacheLine) Tree* trees_;
  // The trees that became empty last, unless they have been used or lost since.
  Tree* spares_[kSpareTrees];
  size_t next_spare_;
  SpareRuns spare_runs_;

  SweepTimer sweep_timer_;
  bool freed_since_sweep_;
  bool collected_last_time_;
  size_t refills_to_collect_;
  size_t bursts_;  // The bins that are in one.

  // The classes that have a stack, or had none left for them.
  size_t class_count_;
  uint8_t classes_[kClassCount];
  Shelf shelves_[kClassCount];

  size_t recents_given_;
  Recent recents_[kRecentsPerHeap];
};

}  // namespace fbf::internal

#endif  // FBF_LIB_HEAP_HEAP_H_
