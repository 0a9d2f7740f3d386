#include "lib/pages/accounts.h"

#include "lib/pages/commit.h"
#include "lib/pages/purge.h"

namespace fbf::internal {
namespace {

size_t committed_in(const char* start, size_t count) {
  return count * kGranule - uncommitted_bytes(start, count * kGranule);
}

bool try_count(ArenaState& arena, size_t bytes) {
  if (bytes == 0) return true;
  if (!arena.committed.try_add(bytes, arena.most_bytes())) return false;
  arena.committed.note_peak(arena.committed.value());
  return true;
}

}  // namespace

bool assign_granules(char* start, size_t count, ArenaState* arena) {
  if (arena == nullptr) return true;
  if (!try_count(*arena, committed_in(start, count))) {
    Purge purge = {Scope::kAll};
    purge_pages(start, count * kGranule, purge);
    if (!try_count(*arena, committed_in(start, count))) return false;
  }
  arena->hold(count * kGranule);
  tag_granules(start, count, arena);
  return true;
}

void unassign_granules(char* start, size_t count) {
  ArenaState* const arena = count != 0 ? arena_at(start) : nullptr;
  if (arena == nullptr) return;
  tag_granules(start, count, nullptr);
  arena->committed.subtract(committed_in(start, count));
  arena->let_go(count * kGranule);
}

bool assign_mapped_bytes(ArenaState* arena, size_t bytes) {
  if (arena == nullptr) return true;
  if (!arena->committed.try_add(bytes, arena->most_bytes())) return false;
  arena->hold(bytes);
  arena->mapped_bytes.fetch_add(bytes, kRelaxed);
  return true;
}

void unassign_mapped_bytes(ArenaState* arena, size_t bytes) {
  if (arena == nullptr) return;
  arena->mapped_bytes.fetch_sub(bytes, kRelaxed);
  arena->committed.subtract(bytes);
  arena->let_go(bytes);
}

void reassign_as_mapped(char* start, size_t count) {
  ArenaState* const arena = arena_at(start);
  if (arena == nullptr) return;
  tag_granules(start, count, nullptr);
  arena->mapped_bytes.fetch_add(count * kGranule, kRelaxed);
}

}  // namespace fbf::internal
