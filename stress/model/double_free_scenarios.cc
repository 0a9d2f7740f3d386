// Two frees of one block at the same instant.

#include "fbf/fbf.h"
#include "stress/model/checker/checker.h"
#include "stress/model/holder.h"
#include "stress/model/steps.h"

namespace fbf::model {
namespace {

// Threads 0 and 1 both free the block. Unless either aborts, thread 0 does
// `then` once both have returned. That has to abort, or else to see to it that
// no harm is done.
void race_to_free(Bounds bounds, void* block, Action then) {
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
    aborted[1] = aborts([&] { free(block); });
    has_returned.store(!aborted[1], internal::kRelease);
  };
  race(bounds, {first, second}, [&] {
    if (!aborted[0] && !aborted[1] && !went_on) {
      on_thread(0, [&] { aborts(then); });
    }
  });
}

void unnoticed() { fail("a double free goes unnoticed"); }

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
  // A sweep merges the remote free while the slot is still in the bin.
  race_to_free({3, 2}, block, [] {
    sweep();
    trim();
    unnoticed();
  });
}

// The remote free's mark may replace the spill's, and then the two count as
// one.
SCENARIO(SpillAndRemoteFreeOfOneSlot) {
  Holder a;
  void* const block = take_slot(a);
  trim();
  race_to_free({3, 2}, block, [] {
    Holder b;
    b.alloc(kHalf, 2);
    b.free_all();
  });
}

SCENARIO(TwoRemoteFreesOfOneSlot) {
  Holder a;
  prepare(2, [&] { a.alloc(kHalf, 2); });
  race_to_free({3, 2}, a.oldest(), unnoticed);
}

SCENARIO(TwoFreesOfOneLargeBlock) {
  for (const size_t size : {kRun, kMapped}) {
    race_to_free({2, 1}, alloc(size), unnoticed);
  }
}

}  // namespace
}  // namespace fbf::model
