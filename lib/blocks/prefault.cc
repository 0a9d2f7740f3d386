#include "lib/blocks/prefault.h"

#include <algorithm>

#include "lib/heap/supply.h"
#include "lib/os/pages.h"
#include "lib/pages/commit.h"
#include "lib/space/budget.h"
#include "lib/space/granule_mapping.h"
#include "lib/space/observer.h"
#include "lib/space/runs.h"
#include "lib/trees/tree_space.h"

namespace fbf::internal {
namespace {

constexpr size_t kPieceBytes = size_t{64} << 20;

// Moves the end of the mapping into a new run, and returns that, still claimed.
char* move_piece(Mapping& mapping, size_t bytes) {
  char* const run = claim_and_map({bytes / kGranule});
  if (run == nullptr) return nullptr;
  char* const piece = mapping.end() - bytes;
  if (!commit(run, bytes)) {
    release_as_it_was(run, bytes / kGranule);
    return nullptr;
  }
  // With locked memory the new run has its pages already. Either way the old
  // ones are no longer needed.
  observe_unmapping(piece, bytes);
  unreserve(piece, bytes);
  committed_bytes.subtract(bytes);
  mapping.bytes -= bytes;
  return run;
}

// NOLINTNEXTLINE(misc-no-recursion): once for each piece.
void move_pieces(Mapping& mapping) {
  const size_t bytes = std::min(mapping.bytes, kPieceBytes);
  char* const run = bytes == 0 ? nullptr : move_piece(mapping, bytes);
  if (run == nullptr) return;
  prepare_run_for_trees(run, bytes);
  // The run stays claimed meanwhile, or the next piece would get it again.
  move_pieces(mapping);
  release_run(run, bytes / kGranule, /*dirty=*/true);
}

}  // namespace

void prepare_run_for_trees(const char* start, size_t bytes) {
  for_each_chunk(start, divide_up(bytes, kGranule), [&](size_t chunk, Word) {
    prepare_tree_space(Region::of(start).start() + chunk * kChunkBytes);
  });
}

Mapping move_into_regions(Mapping mapping) {
  move_pieces(mapping);
  return mapping;
}

}  // namespace fbf::internal
