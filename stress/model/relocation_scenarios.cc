// A move takes its slot from a tree that stays another thread's.

#include "fbf/fbf.h"
#include "stress/model/checker/checker.h"
#include "stress/model/holder.h"
#include "stress/model/steps.h"

namespace fbf::model {
namespace {

// Thread 0 has one tree. Its two lowest slots are free, `kept` has the next and
// `moved` the last.
void leave_holes(Holder& kept, Holder& moved) {
  Holder freed;
  start(1);
  prepare(0, [&] {
    freed.alloc(kQuarter, 2);
    kept.alloc(kQuarter);
    moved.alloc(kQuarter);
  });
  freed.free_all();
}

SCENARIO(RelocationRacesTheOwnersRefill) {
  Holder a, b;
  leave_holes(a, b);
  race({1, 1}, {[&] { a.alloc(kQuarter); }, [&] { b.relocate(); }},
       [&] { audit_heap({&a, &b}); });
}

SCENARIO(RelocationRacesAFree) {
  Holder a, b;
  leave_holes(a, b);
  const auto move = [&] {
    require(b.relocate(), "a block stays above a hole");
  };
  race({1, 1}, {[&] { a.free(); }, move}, [&] { audit_heap({&b}); });
}

SCENARIO(RelocationRacesAPurge) {
  Holder a, b;
  leave_holes(a, b);
  race({1, 0}, {[] { trim(); }, [&] { b.relocate(); }},
       [&] { audit_heap({&a, &b}); });
}

SCENARIO(TwoThreadsRelocate) {
  Holder a, b;
  leave_holes(a, b);
  race({1, 1}, {[&] { a.relocate(); }, [&] { b.relocate(); }},
       [&] { audit_heap({&a, &b}); });
}

}  // namespace
}  // namespace fbf::model
