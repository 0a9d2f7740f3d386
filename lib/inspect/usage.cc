#include "lib/inspect/usage.h"

#include "lib/large/new_block.h"
#include "lib/space/address_map.h"
#include "lib/trees/slots.h"
#include "lib/trees/tree_space.h"

namespace fbf::internal {

Tally Usage::total() const {
  Tally sum = medium;
  sum += large;
  for (const Tally& tally : slots) sum += tally;
  return sum;
}

Tally tally_of(const char* start, Occupant occupant) {
  if (occupant.kind() == Occupant::kRun)
    return {1, usable_part(occupant.bytes(), occupant.lead())};
  const Tree& tree = tree_at(start);
  const size_t live = count_live_slots(marks_of(tree, occupant),
                                       tree.slots_to_count.load(kRelaxed));
  return {live, live * slot_size_of(occupant.size_class())};
}

Usage count_usage() {
  Usage usage;
  for_each_occupant([&](char* start, Occupant occupant) {
    if (occupant.kind() == Occupant::kTree) {
      usage.slots[occupant.size_class()] += tally_of(start, occupant);
    } else if (occupant.kind() == Occupant::kRun) {
      const Tally run = tally_of(start, occupant);
      if (run.bytes < kLargeBytes) usage.medium += run;
    }
  });
  usage.large = {large_block_count.value(), large_block_bytes.value()};
  return usage;
}

}  // namespace fbf::internal
