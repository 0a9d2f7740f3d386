#include "lib/inspect/usage.h"

#include "lib/large/new_block.h"
#include "lib/space/address_map.h"
#include "lib/trees/slots.h"
#include "lib/trees/tree_space.h"

namespace fbf::internal {
namespace {

void add(Tally& tally, size_t blocks, size_t bytes) {
  tally.blocks += blocks;
  tally.bytes += bytes;
}

}  // namespace

Tally Usage::total() const {
  Tally sum = medium;
  add(sum, large.blocks, large.bytes);
  for (const Tally& tally : slots) add(sum, tally.blocks, tally.bytes);
  return sum;
}

Usage count_usage() {
  Usage usage;
  for_each_occupant([&](char* start, Occupant occupant) {
    if (occupant.kind() == Occupant::kTree) {
      const Tree& tree = tree_at(start);
      const auto* const marks = reinterpret_cast<const Atomic<Mark>*>(
          reinterpret_cast<const char*>(&tree) + occupant.distance());
      const size_t live =
          count_live_slots(marks, tree.slots_to_count.load(kRelaxed));
      add(usage.slots[occupant.size_class()], live,
          live * slot_size_of(occupant.size_class()));
    } else if (occupant.kind() == Occupant::kRun) {
      const size_t bytes = usable_part(occupant.bytes(), occupant.lead());
      if (bytes < kLargeBytes) add(usage.medium, 1, bytes);
    }
  });
  usage.large = {large_block_count.value(), large_block_bytes.value()};
  return usage;
}

}  // namespace fbf::internal
