// What a Worker does with arenas, beside allocating in them.

#include <cerrno>
#include <cstddef>

#include "fbf/arena.h"
#include "fbf/fbf.h"
#include "stress/worker.h"

namespace fbf::stress {
namespace {

void check_query(const Arena& arena, const Blocks& blocks, size_t limit) {
  size_t bytes = 0;
  for (const Block& block : blocks) {
    block.check();
    require(Arena::of(block.start()) == &arena, "a block is in another arena",
            block.start());
    bytes += usable_size(block.start());
  }
  const Stats stats = arena.stats();
  require(stats.live_blocks == blocks.size() && stats.live_bytes == bytes,
          "an arena miscounts its blocks");
  require(stats.committed_bytes >= bytes, "an arena miscounts its pages");
  require(limit == 0 || stats.peak_committed_bytes <= limit,
          "an arena has passed its limit");
}

}  // namespace

Arena* Worker::pick_arena() {
  if (own_arena_ && dice_.one_in(4)) own_arena_.reset();
  if (dice_.one_in(2)) return nullptr;
  if (dice_.one_in(2)) return &exchange_.arena();
  if (!own_arena_) own_arena_.emplace("worker");
  return &*own_arena_;
}

// Whether it is another worker's own.
bool Worker::can_close(const Arena* arena) {
  return arena != nullptr && arena != &exchange_.arena() &&
         (!own_arena_ || arena != &*own_arena_);
}

// An arena whose blocks nobody else gets, so it can have a limit and be reset.
void Worker::run_a_query() {
  Arena arena;
  const size_t limit = dice_.one_in(2) ? dice_.between_powers(12, 22) : 0;
  arena.set_memory_limit(limit);
  Blocks blocks;
  do {
    arena.reset();
    blocks.clear();
    for (size_t left = dice_.below(64); left != 0; --left) {
      const size_t size = pick_size();
      void* const start = arena.alloc(size);
      if (start != nullptr) blocks.emplace_back(start, size);
      if (start != nullptr || limit == 0) {
        granted(start);
      } else {
        require(errno == ENOMEM, "an arena's limit did not set ENOMEM");
        errno = 0;
      }
      if (blocks.empty() || !dice_.one_in(4)) continue;
      blocks.back().check_and_free();
      blocks.pop_back();
    }
    check_query(arena, blocks, limit);
  } while (dice_.one_in(2));
  if (dice_.one_in(2)) return arena.reset();
  // They outlive their arena.
  held_.insert(held_.end(), blocks.begin(), blocks.end());
}

}  // namespace fbf::stress
