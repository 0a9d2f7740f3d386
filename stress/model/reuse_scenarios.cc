// Races over a tree that a thread adopts as it frees a stream of its slots.

#include "fbf/fbf.h"
#include "stress/model/checker/checker.h"
#include "stress/model/holder.h"
#include "stress/model/steps.h"

namespace fbf::model {
namespace {

constexpr size_t kSlots = 16;
constexpr size_t kSize = kWhole / kSlots;

// Thread 0 has used up a tree. Thread 1 has a use for it, and has freed all its
// slots but one, which is in `sent`.
void send_a_tree(Holder& sent, Holder& kept) {
  prepare(0, [&] { sent.alloc(kSize, kSlots); });
  prepare(1, [&] { kept.alloc(kSize, kSlots / 2); });
  prepare(1, [&] { sent.free(kSlots - 1); });
}

SCENARIO(ReuseRacesTheOwnersRefill) {
  Holder sent, kept, a;
  send_a_tree(sent, kept);
  race({2, 1}, {[&] { a.alloc(kSize); }, [&] { sent.free(); }}, [&] {
    require_room_is_known();
    audit_heap({&sent, &kept, &a});
  });
}

// The tree may be gone as soon as its last slot is free.
SCENARIO(ReuseRacesTheEndOfItsTree) {
  Holder sent, kept;
  send_a_tree(sent, kept);
  race({1, 1}, {[] { trim(); }, [&] { sent.free(); }},
       [&] { audit_heap({&sent, &kept}); });
}

// Its descriptor then serves a tree of another size.
SCENARIO(ReuseRacesANewTreeInItsPlace) {
  Holder sent, kept, a;
  send_a_tree(sent, kept);
  const auto replace = [&] {
    trim();
    a.alloc(kWhole);
  };
  race({1, 0}, {replace, [&] { sent.free(); }},
       [&] { audit_heap({&sent, &kept, &a}); });
}

}  // namespace
}  // namespace fbf::model
