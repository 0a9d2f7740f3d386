#include "lib/large/run_blocks.h"

#include <algorithm>
#include <cstring>

#include "lib/large/mapped_blocks.h"
#include "lib/os/message.h"
#include "lib/os/pages.h"
#include "lib/pages/accounts.h"
#include "lib/pages/commit.h"
#include "lib/pages/huge_pages.h"
#include "lib/pages/purge.h"
#include "lib/space/granule_mapping.h"
#include "lib/space/observer.h"
#include "lib/space/runs.h"

namespace fbf::internal {
namespace {

constexpr Occupant kFreed(Occupant::kFreed);
constexpr Occupant kInterior(Occupant::kInterior);

size_t granules_of(size_t bytes) { return divide_up(bytes, kGranule); }

// Aborts if another thread has freed the block meanwhile.
void replace_occupant(char* block, Occupant before, Occupant after) {
  if (Entry::of(block).occupant.exchange(after.word(), kRelaxed) !=
      before.word()) {
    os::report_misuse(os::Misuse::kDoubleFree, block + before.lead());
  }
  uncount_block(before.bytes(), before.lead());
  count_block(after.bytes(), after.lead());
}

// Returns granules of a block to the pool.
void give_up(char* start, size_t count, Occupant occupant) {
  if ((occupant.flags() & Occupant::kAdvised) != 0) {
    close_to_huge_pages(start, count * kGranule);
  }
  unassign_granules(start, count);
  release_run(start, count, /*dirty=*/true);
}

// No sweep looks at the rest of a block's last granule, so under a limit it
// must not count.
void purge_beyond(char* block, size_t bytes, const ArenaState* arena) {
  if (FBF_LIKELY(arena == nullptr) || arena->most_bytes() == SIZE_MAX) return;
  Purge purge = {Scope::kAll};
  purge_pages(block + bytes, -bytes % kGranule, purge);
}

// Gives a block the granules after it that it needs for `bytes`, which may add
// to its flags.
bool extend(char* block, size_t had, size_t bytes, Use use, uint32_t& flags) {
  char* const end = block + had * kGranule;
  const size_t more = granules_of(bytes) - had;
  ArenaState* const arena = arena_at(block);
  if (Region::offset_of(block) + bytes > kRegionBytes ||
      !fits_the_arena(arena, bytes - had * kGranule) ||
      !fits_the_limit(uncommitted_bytes(end, bytes - had * kGranule)) ||
      !claim_granules(end, more) ||
      map_run(end, more) != os::Placement::kDone) {
    return false;
  }
  purge_beyond(block, bytes, arena);
  const bool advised =
      give_huge_pages(end, bytes - had * kGranule, use_in(arena, use));
  if (!assign_granules(end, more, arena)) {
    if (advised) close_to_huge_pages(end, more * kGranule);
    release_run(end, more, /*dirty=*/true);
    return false;
  }
  if (advised) flags |= Occupant::kAdvised;
  return true;
}

}  // namespace

NewBlock alloc_run_block(char* block, size_t size, size_t lead, Use use,
                         ArenaState* arena) {
  const size_t count = granules_of(size);
  const size_t bytes = round_up(size, os::page_size());
  const auto dirty =
      static_cast<size_t>(end_of_committed(block, bytes) - block);
  const bool advised =
      dirty != bytes && give_huge_pages(block, bytes, use_in(arena, use));
  const Occupant occupant =
      Occupant::run(bytes, lead, advised ? Occupant::kAdvised : 0);
  purge_beyond(block, bytes, arena);
  if (!assign_granules(block, count, arena) || !commit(block, bytes)) {
    give_up(block, count, occupant);
    return {};
  }
  set_occupant(block + kGranule, count - 1, kInterior);
  set_occupant(block, 1, occupant);
  count_block(bytes, lead);
  return {block, dirty};
}

bool resize_run_block(char* block, Occupant occupant, size_t size) {
  if (size > kMaxRunBytes) return false;
  const size_t old_bytes = occupant.bytes();
  size_t bytes = round_up(std::max<size_t>(size, 1), os::page_size());
  uint32_t flags = occupant.flags() & Occupant::kAdvised;
  // A block that loses little keeps it, in case it grows back.
  if (bytes < old_bytes && old_bytes - bytes <= old_bytes / 16) {
    bytes = old_bytes;
    flags |= Occupant::kShrunk;
  }
  const Occupant wanted = Occupant::run(bytes, occupant.lead(), flags);
  if (wanted.word() == occupant.word()) return true;
  if (bytes == old_bytes) {
    set_occupant(block, 1, wanted);
    return true;
  }

  const size_t had = granules_of(old_bytes);
  const size_t needs = granules_of(bytes);
  if (needs > had &&
      !extend(block, had, bytes, use_when_growing(old_bytes, size), flags)) {
    return false;
  }
  const bool done =
      bytes < old_bytes || commit(block + old_bytes, bytes - old_bytes);
  const Occupant resized = Occupant::run(bytes, occupant.lead(), flags);
  if (done) replace_occupant(block, occupant, resized);
  if (bytes < old_bytes) purge_beyond(block, bytes, arena_at(block));
  const size_t kept = done ? needs : had;
  if (kept > had) set_occupant(block + had * kGranule, kept - had, kInterior);
  if (const size_t spare = std::max(had, needs) - kept; spare != 0) {
    set_occupant(block + kept * kGranule, spare, kFreed);
    give_up(block + kept * kGranule, spare, resized);
  }
  return done;
}

// The last granule stays behind and is copied. So the kernel has to move the
// rest, and cannot grow it in place, over granules that are the heap's.
char* move_run_block(char* block, Occupant occupant, size_t size) {
  const size_t count = occupant.granules() - 1;
  const MappedBlock front = {
      {block, count * kGranule}, false, occupant.lead(), arena_at(block)};
  // The kernel may hand the range to another thread as soon as it has moved.
  replace_occupant(block, occupant, kFreed);
  set_occupant(block, count + 1, kFreed);
  char* const moved = lengthen_into_mapped_block(front, 0, size);
  if (moved == nullptr) {
    set_occupant(block + kGranule, count, kInterior);
    replace_occupant(block, kFreed, occupant);
    return nullptr;
  }
  // No tool may object to the copy, whatever part of the granule was asked for.
  observe_unmapping(front.end(), kGranule);
  observe_unmapping(moved + front.bytes, kGranule);
  std::memcpy(moved + front.bytes, front.end(), occupant.bytes() - front.bytes);
  observe_mapping(front.end(), kGranule);
  give_up(front.end(), 1, kFreed);
  // Every count has gone with the pages.
  reassign_as_mapped(block, count);
  forget_pages(block, front.bytes);
  note_unmapped(block, count);
  release_run(block, count, /*dirty=*/false);
  return moved;
}

void free_run_block(char* block, Occupant occupant) {
  const size_t count = occupant.granules();
  replace_occupant(block, occupant, kFreed);
  set_occupant(block + kGranule, count - 1, kFreed);
  give_up(block, count, occupant);
}

}  // namespace fbf::internal
