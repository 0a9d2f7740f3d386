#include "lib/space/arena_state.h"

#include "lib/space/address_map.h"
#include "lib/space/granule_sets.h"

namespace fbf::internal {

ArenaState* ArenaState::acquire() {
  const size_t number = idle_arenas().take_first();
  char* const granule =
      number != kNoBit ? granule_start(number) : map_metadata_granule();
  if (granule == nullptr) return nullptr;
  auto* const arena = reinterpret_cast<ArenaState*>(granule);
  arena->limit.store(0, kRelaxed);
  arena->committed.forget_peak();
  arena->open.store(true, kRelaxed);
  // Pairs with the acquire in try_hold(), and shows that the last arena's tags
  // are gone.
  arena->holds.store(1, kRelease);
  // Pairs with the acquire in for_each_occupant().
  Entry::of(granule).occupant.store(Occupant::kArena, kRelease);
  return arena;
}

bool ArenaState::try_hold() {
  size_t seen = holds.load(kRelaxed);
  while (seen != 0 &&
         !holds.compare_exchange_weak(seen, seen + 1, kAcquire, kRelaxed)) {
  }
  return seen != 0;
}

void ArenaState::let_go(size_t amount) {
  if (holds.fetch_sub(amount, kAcqRel) == amount)
    idle_arenas().set(granule_number(this));
}

// The acquire pairs with the release below.
void tag_granules(const char* start, size_t count, ArenaState* arena) {
  for (size_t index = 0; index < count; ++index)
    tag_of(start + index * kGranule).exchange(pack(arena), kAcqRel);
  if (arena == nullptr) return;
  const size_t first = granule_number(start);
  for (size_t chunk = first / kWordBits; chunk * kWordBits < first + count;
       ++chunk) {
    arena->chunks().set_and_mend(chunk);
  }
}

bool has_kept_its_tag(const char* granule, const ArenaState& arena) {
  return tag_of(granule).fetch_add(0, kRelease) == pack(&arena);
}

}  // namespace fbf::internal
