// Two frees of one block at the same instant.

#include "fbf/fbf.h"
#include "lib/trees/slots.h"
#include "stress/model/checker/checker.h"
#include "stress/model/holder.h"
#include "stress/model/steps.h"

namespace fbf::model {
namespace {

// Threads 0 and 1 both free the block. Unless either aborts, thread 0 does
// `then` once both have returned, and that has to abort. Thread 1 follows its
// free with `next`.
void race_to_free(
    Bounds bounds, void* block, Action then, Action next = [] {}) {
  bool aborted[2] = {};
  internal::Atomic<bool> has_returned{false};
  bool went_on = false;
  const auto first = [&] {
    aborted[0] = aborts([&] {
      free(block);
      went_on = has_returned.load(internal::kAcquire);
      if (went_on) then();
    });
  };
  const auto second = [&] {
    aborted[1] = aborts([&] {
      free(block);
      next();
    });
    has_returned.store(!aborted[1], internal::kRelease);
  };
  race(bounds, {first, second}, [&] {
    if (!aborted[0] && !aborted[1] && !went_on) {
      on_thread(0, [&] { aborts(then); });
    }
  });
}

void unnoticed() { fail("a double free goes unnoticed"); }

// Takes one step on the tree of `block`, as a sweep or a refill would.
template <class Step>
void on_tree_of(const void* block, Step step) {
  internal::Tree& tree = internal::Tree::of(internal::Entry::of(block));
  if (!tree.try_lock()) fail("the tree is locked");
  step(tree);
  tree.unlock();
}

// Gives thread 0 a full tree, and returns one of its slots.
void* take_slot(Holder& holder) {
  prepare(0, [&] { holder.alloc(kHalf, 2); });
  return holder.oldest();
}

// The owner pushes the slot. Then it flushes its bin, or uses it up.
SCENARIO(OwnerAndAnotherThreadFreeOneSlot) {
  Holder a;
  void* const block = take_slot(a);
  race_to_free({3, 2}, block, [] {
    trim();
    unnoticed();
  });
  race_to_free({3, 2}, block, [] {
    Holder().alloc(kHalf, 2);
    unnoticed();
  });
  race_to_free({3, 2}, block, [&] {
    on_tree_of(block, internal::merge_remote_slots);
    unnoticed();
  });
  // A sweep merges the remote free while the slot is still in the bin.
  race_to_free({3, 2}, block, [] {
    sweep();
    trim();
    unnoticed();
  });
}

// The trim closes the owner's bin.
SCENARIO(SpillAndRemoteFreeOfOneSlot) {
  Holder a;
  void* const block = take_slot(a);
  trim();
  race_to_free({3, 2}, block, [] {
    trim();
    unnoticed();
  });
  race_to_free({3, 2}, block, [] {
    Holder().alloc(kHalf, 2);
    unnoticed();
  });
}

// The other thread has freed into the tree before. In the second round the
// owner has spilled into it too.
SCENARIO(FreesOfOneSlotAmongOthers) {
  Holder a;
  prepare(0, [&] { a.alloc(kQuarter, 4); });
  prepare(1, [&] { a.free(); });
  const auto check = [] {
    trim();
    unnoticed();
  };
  race_to_free({3, 2}, a.oldest(), check);
  race_to_free({3, 2}, a.oldest(), [] {
    Holder().alloc(kQuarter, 2);
    unnoticed();
  });
  internal::Heap* const heap = start(0);
  race_to_free({3, 2}, a.oldest(), [&] {
    on_tree_of(a.oldest(), internal::merge_remote_slots);
    heap->flush_all();
    unnoticed();
  });
  steal(heap, kQuarter);
  prepare(0, [&] { a.free(); });
  race_to_free({3, 2}, a.oldest(), check);
}

// The other thread's free is merged while the owner is halfway through its own.
SCENARIO(MergeBetweenTwoFreesOfOneSlot) {
  Holder a;
  void* const block = take_slot(a);
  const auto merge = [&] { on_tree_of(block, internal::merge_remote_slots); };
  const auto expect_abort_in = [&](Action step) {
    const auto then = [&] {
      step();
      unnoticed();
    };
    race_to_free({2, 1}, block, then, merge);
    race_to_free({1, 1}, block, then, [] { trim(); });
  };
  for (const bool spills : {false, true}) {
    if (spills) trim();
    expect_abort_in([] { trim(); });
    expect_abort_in([] { Holder().alloc(kHalf, 2); });
    expect_abort_in([&] { on_tree_of(block, internal::merge_all_slots); });
  }
}

SCENARIO(HintMeetsASlotThatWasFreedTwice) {
  Holder a;
  void* const block = take_slot(a);
  const auto take = [&](internal::Tree& tree) {
    internal::merge_remote_slots(tree);
    internal::take_nearest_slot(tree, block);
    unnoticed();
  };
  race_to_free(
      {2, 1}, block, [&] { on_tree_of(block, take); },
      [&] { on_tree_of(block, internal::merge_remote_slots); });
}

SCENARIO(TwoRemoteFreesOfOneSlot) {
  Holder a;
  prepare(2, [&] { a.alloc(kHalf, 2); });
  race_to_free({3, 2}, a.oldest(), unnoticed);
  // After a first, remote frees no longer exchange the mark.
  Holder b;
  prepare(2, [&] { b.alloc(kQuarter, 4); });
  prepare(1, [&] { b.free(); });
  race_to_free({3, 2}, b.oldest(), unnoticed);
}

SCENARIO(TwoFreesOfARunThatOneWouldHold) {
  void* block = nullptr;
  start(0);
  prepare(0, [&] { block = alloc(kRun); });
  race_to_free({2, 1}, block, unnoticed);
}

SCENARIO(TwoFreesOfOneLargeBlock) {
  for (const size_t size : {kRun, kMapped}) {
    race_to_free({2, 1}, alloc(size), unnoticed);
  }
}

}  // namespace
}  // namespace fbf::model
