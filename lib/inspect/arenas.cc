#include "lib/inspect/arenas.h"

#include "lib/heap/holdings.h"
#include "lib/inspect/usage.h"
#include "lib/space/stagger.h"

namespace fbf::internal {

Stats read_arena_stats(ArenaState& arena) {
  Tally live;
  for_each_occupant_of(arena, [&](const char* start, Occupant occupant) {
    live += tally_of(start, occupant);
  });
  for_each_mapping_of(arena, [&](const MappedBlock& block) {
    live += {1, usable_part(block.bytes, block.lead)};
  });
  return {live.bytes, arena.committed.value(),
          round_down(arena.holds.load(kRelaxed), kMinPage), live.blocks,
          arena.committed.peak()};
}

}  // namespace fbf::internal
