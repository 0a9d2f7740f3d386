// Faults that the checker has to find, one for each thing that it watches.

#include <sys/mman.h>

#include "fbf/internal/atomic.h"
#include "lib/os/fence.h"
#include "stress/model/checker/checker.h"

namespace fbf::model {
namespace {

using internal::Atomic;
using internal::kAcquire;
using internal::kRelaxed;
using internal::kRelease;

char* map_page() {
  return static_cast<char*>(mmap(nullptr, kPage, 0, 0, -1, 0));
}

FAULTY_SCENARIO(CheckerFindsAMissingAcquire, "a data race") {
  int data = 0;
  Atomic<int> ready{0};
  race({0, 0},
       {[&] {
          data = 1;
          ready.store(1, kRelease);
        },
        [&] {
          if (ready.load(kRelaxed) != 0) ++data;
        }},
       [] {});
}

FAULTY_SCENARIO(CheckerFindsAStaleRead, "neither saw the other") {
  Atomic<int> flags[2] = {0, 0};
  int saw[2] = {};
  const auto enter = [&](int self) {
    flags[self].store(1, kRelease);
    saw[self] = flags[1 - self].load(kAcquire);
  };
  race({0, 1}, {[&] { enter(0); }, [&] { enter(1); }},
       [&] { require(saw[0] + saw[1] != 0, "neither saw the other"); });
}

void race_with_fences(Action first, Action second) {
  Atomic<int> flags[2] = {0, 0};
  int saw[2] = {};
  const auto enter = [&](int self, Action fence) {
    flags[self].store(1, kRelaxed);
    fence();
    saw[self] = flags[1 - self].load(kRelaxed);
  };
  race({kUnbounded, kUnbounded},
       {[&] { enter(0, first); }, [&] { enter(1, second); }},
       [&] { require(saw[0] + saw[1] != 0, "neither saw the other"); });
}

const auto kLight = [] {
  internal::os::join_fences();
  internal::light_fence();
};
const auto kHeavy = [] { internal::os::fence_all_threads(); };

// First as the threads join, and then through the kernel.
SCENARIO(LightAndHeavyFencesPair) {
  race_with_fences(kLight, kHeavy);
  on_thread(0, kLight);
  race_with_fences(kLight, kHeavy);
}

SCENARIO(AThreadThatHasLeftNeedsNoFence) {
  on_thread(0, kLight);
  Atomic<int> flags[2] = {0, 0};
  int saw[2] = {};
  const auto write_and_leave = [&] {
    flags[0].store(1, kRelaxed);
    kLight();
    saw[0] = flags[1].load(kRelaxed);
    internal::os::leave_fences();
  };
  const auto write_and_fence = [&] {
    flags[1].store(1, kRelaxed);
    kHeavy();
    saw[1] = flags[0].load(kRelaxed);
  };
  race({kUnbounded, kUnbounded}, {write_and_leave, write_and_fence},
       [&] { require(saw[0] + saw[1] != 0, "neither saw the other"); });
}

FAULTY_SCENARIO(CheckerFindsAMissingHeavyFence, "neither saw the other") {
  race_with_fences(kLight, kLight);
}

FAULTY_SCENARIO(CheckerFindsAMissingLightFence, "neither saw the other") {
  on_thread(0, kLight);
  race_with_fences([] {}, kHeavy);
}

FAULTY_SCENARIO(CheckerFindsALostUpdate, "an update is lost") {
  Atomic<int> count{0};
  const auto add = [&] { count.store(count.load(kAcquire) + 1, kRelease); };
  race({1, 0}, {add, add},
       [&] { require(count.load(kRelaxed) == 2, "an update is lost"); });
}

FAULTY_SCENARIO(CheckerFindsALock, "spins without end") {
  Atomic<int> locked{0};
  const auto pass = [&] {
    while (locked.exchange(1, kAcquire) != 0) {
    }
    locked.store(0, kRelease);
  };
  race({1, 0}, {pass, pass}, [] {});
}

FAULTY_SCENARIO(CheckerFindsAPurgeOfALivePage, "a data race") {
  char* const page = map_page();
  race({0, 0},
       {[&] { page[9] = 1; }, [&] { madvise(page, kPage, MADV_DONTNEED); }},
       [] {});
}

}  // namespace
}  // namespace fbf::model
