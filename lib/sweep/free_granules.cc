#include "lib/sweep/free_granules.h"

#include <utility>

#include "lib/pages/commit.h"
#include "lib/space/granule_mapping.h"
#include "lib/space/granule_sets.h"
#include "lib/space/runs.h"
#include "lib/space/sweep_timer.h"
#include "lib/trees/tree_space.h"

namespace fbf::internal {
namespace {

// Releases each granule as dirty or clean. Returns whether any is dirty.
bool release_by_pages(char* start, size_t count) {
  Word dirty = 0;
  for (size_t index = 0; index < count; ++index) {
    if (uncommitted_bytes(start + index * kGranule, kGranule) != kGranule)
      dirty |= bit(index);
  }
  for (const bool wanted : {false, true}) {
    for_each_run(wanted ? dirty : ~dirty & low_bits(count),
                 [&](size_t first, size_t length) {
                   release_run(start + first * kGranule, length, wanted);
                 });
  }
  return dirty != 0;
}

// A granule that is not mapped may hold a mapping of the program's, so no call
// to the kernel may reach across one.
bool purge_mapped_granules(char* start, size_t count, Purge& purge) {
  const size_t first = Region::offset_of(start) / kGranule % kWordBits;
  const Word mapped = chunk_of(start).mapped.load(kRelaxed) >> first;
  bool left_some = false;
  for_each_run(mapped & low_bits(count), [&](size_t index, size_t length) {
    left_some |=
        purge_pages(start + index * kGranule, length * kGranule, purge);
  });
  return left_some;
}

}  // namespace

bool sweep_chunk(char* from, Purge& purge) {
  Region& region = Region::of(from);
  const size_t chunk = Region::offset_of(from) / kChunkBytes;
  unblock_granules(region, chunk);
  const size_t skipped = Region::offset_of(from) % kChunkBytes / kGranule;
  char* const chunk_start = from - skipped * kGranule;
  const Word dirty = free_granules(region, chunk, Granules::kDirty);
  bool begun = false;
  bool stopped = false;
  bool left_some = false;
  bool refused = false;
  const auto sweep_run = [&](size_t first, size_t count) {
    char* const start = chunk_start + first * kGranule;
    if (stopped || (dirty >> first & low_bits(count)) == 0) return;
    if (std::exchange(begun, true) && purge.deadline.passed()) {
      stopped = true;
      chunks_to_sweep().set(granule_number(start));
      sweep_timer.request();  // Another thread may have moved the cursor on.
      return;
    }
    if (!claim_granules(start, count)) {
      left_some = true;
      return;
    }
    const bool waits = purge_mapped_granules(start, count, purge);
    if (!waits) purge_tree_space(start, count);
    const bool has_pages = release_by_pages(start, count);
    left_some |= waits;
    refused |= has_pages && !waits;
  };
  // Clean neighbours are claimed too, so that the metadata for all can go.
  for_each_run(
      free_granules(region, chunk, Granules::kAny) >> skipped << skipped,
      sweep_run);
  // Locked pages must not keep the sweeps going for ever.
  if (!refused) return left_some;
  chunks_to_sweep().clear(granule_number(chunk_start));
  return left_some ||
         (free_granules(region, chunk, Granules::kDirty) & ~dirty) != 0;
}

}  // namespace fbf::internal
