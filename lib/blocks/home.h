// Keeps a block that has to move in its arena.

#ifndef FBF_LIB_BLOCKS_HOME_H_
#define FBF_LIB_BLOCKS_HOME_H_

#include "lib/blocks/live_block.h"
#include "lib/heap/thread.h"

namespace fbf::internal {

// Keeps the state of a live block's arena from serving another, though the
// arena may close at any moment and pass the block on.
class ArenaHold {
 public:
  ArenaHold(const void* block, ArenaState* seen) : arena_(if_open(seen)) {
    // One that is in force cannot close.
    if (FBF_LIKELY(arena_ == nullptr || arena_ == arena_in_force())) return;
    if (arena_->try_hold()) {
      held_ = arena_;
      if (!held_->has_had_guests.load(kRelaxed))
        held_->has_had_guests.store(true, kRelaxed);
    }
    if (held_ == nullptr || open_arena_of(block) != arena_) arena_ = nullptr;
  }
  ArenaHold(const ArenaHold&) = delete;
  ArenaHold& operator=(const ArenaHold&) = delete;
  ~ArenaHold() {
    if (FBF_UNLIKELY(held_ != nullptr)) held_->let_go(1);
  }

  ArenaState* arena() const { return arena_; }

 private:
  ArenaState* arena_;
  ArenaState* held_ = nullptr;
};

// Puts that arena in force for the length of a call. `seen` is what the caller
// has just found it to be.
class AtHome {
 public:
  AtHome(const void* block, ArenaState* seen)
      : hold_(block, seen), in_arena_(hold_.arena()) {}

 private:
  const ArenaHold hold_;
  const InArena in_arena_;
};

}  // namespace fbf::internal

#endif  // FBF_LIB_BLOCKS_HOME_H_
