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

// Relaxed: a caller that needs them all comes after whoever has set them.
size_t ArenaState::next_chunk(size_t from) const {
  // The bits of word `index` that stand for `least` or more.
  const auto from_on = [](const Atomic<Word>& word, size_t index,
                          size_t least) {
    const size_t first = index * kWordBits;
    return word.load(kRelaxed) & ~low_bits(least > first ? least - first : 0);
  };
  const size_t first_word = from / kWordBits;
  for (Word groups = from_on(chunk_root, 0, first_word / kWordBits);
       groups != 0; groups &= groups - 1) {
    const size_t group = lowest_bit(groups);
    for (Word words = from_on(chunk_summaries[group], group, first_word);
         words != 0; words &= words - 1) {
      const size_t word = group * kWordBits + lowest_bit(words);
      if (const Word found = from_on(chunk_words[word], word, from))
        return word * kWordBits + lowest_bit(found);
    }
  }
  return kNoBit;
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
