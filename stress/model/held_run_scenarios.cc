// Races over a run that its thread has freed and hopes to take back.

#include "fbf/fbf.h"
#include "stress/model/checker/checker.h"
#include "stress/model/holder.h"
#include "stress/model/steps.h"

namespace fbf::model {
namespace {

// Only staggered runs are held.
constexpr std::align_val_t kPlain{internal::kDefaultAlignment};

// Leaves thread 0 with a run that it has held once, and so is listed.
void take_run(Holder& holder) {
  start(0);
  prepare(0, [&] {
    holder.alloc_aligned(kRun, kPlain);
    holder.free();
    holder.alloc_aligned(kRun, kPlain);
  });
}

SCENARIO(HoldingRacesASweep) {
  Holder a;
  take_run(a);
  race({2, 2}, {[&] { a.free(); }, sweep}, [&] { audit_heap({&a}); });
}

SCENARIO(TakingBackRacesATrim) {
  Holder a;
  take_run(a);
  prepare(0, [&] { a.free(); });
  race({2, 1}, {[&] { a.alloc_aligned(kRun, kPlain); }, [] { trim(); }},
       [&] { audit_heap({&a}); });
}

SCENARIO(HoldingRacesAnotherThreadsGrowth) {
  Holder a, b;
  take_run(a);
  const auto replace = [&] {
    a.free();
    a.alloc_aligned(kRun, kPlain);
  };
  race({2, 1}, {replace, [&] { b.alloc(kRun); }},
       [&] { audit_heap({&a, &b}); });
}

// Both remember the same run, and each may take it from the other.
SCENARIO(TwoThreadsShareAHeldRun) {
  Holder a, b;
  take_run(a);
  prepare(0, [&] { a.free(); });
  start(1);
  prepare(1, [&] { b.alloc_aligned(kRun, kPlain); });
  race({2, 1}, {[&] { a.alloc_aligned(kRun, kPlain); }, [&] { b.free(); }},
       [&] { audit_heap({&a, &b}); });
}

}  // namespace
}  // namespace fbf::model
