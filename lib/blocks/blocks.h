// Allocates, resizes and frees blocks of any size, as slots, runs or mappings.
// No step touches a block: contents.h has those that do.

#ifndef FBF_LIB_BLOCKS_BLOCKS_H_
#define FBF_LIB_BLOCKS_BLOCKS_H_

#include <cstddef>

#include "fbf/internal/thread_state.h"
#include "lib/blocks/live_block.h"
#include "lib/heap/heap.h"
#include "lib/heap/thread.h"
#include "lib/large/new_block.h"
#include "lib/pages/use.h"
#include "lib/sweep/tick.h"

namespace fbf::internal {

// Below this, writing zeroes is cheaper than finding out that they are there.
constexpr size_t kAlwaysCleared = 2 * kMinPage;

// `alignment` is a power of two. Both fail with errno set to ENOMEM, and
// nothing changed.
void* alloc_block(size_t size, size_t alignment, Use use) noexcept;
NewBlock alloc_block_to_clear(size_t size) noexcept;

// One attempt, which leaves errno alone and makes no room.
void* try_alloc_block(size_t size, size_t alignment, Use use,
                      Need need) noexcept;

// Returns null, and changes nothing, if the hint does not help.
void* try_alloc_near(size_t size, size_t alignment, const void* hint) noexcept;

// Returns where the block now is, or null if its bytes have to be copied.
void* resize_without_copy(const LiveBlock& block, size_t size, size_t alignment,
                          Need need) noexcept;

// Returns the block, or null if it cannot have that size where it stands.
void* resize_in_place(const LiveBlock& block, size_t size) noexcept;

// Makes a block smaller where it stands, however wasteful that is.
void* shrink_in_place(const LiveBlock& block, size_t size) noexcept;

void free_block(const LiveBlock& block) noexcept;

// Frees a live run as lib/large/held_runs.h describes, if that applies.
FBF_ALWAYS_INLINE bool try_hold_run(char* run, Occupant occupant) {
  Heap* const heap = this_thread.heap;
  return heap != nullptr && heap->runs().try_hold(run, occupant, [=] {
    tick_after_large(static_cast<ptrdiff_t>(occupant.bytes()));
  });
}

// Gives back every free page. Returns the bytes.
size_t trim_all() noexcept;

// Takes all the steps of a sweep that is due or under way.
void sweep_what_is_due() noexcept;

// Empties the calling thread's bins. Returns whether they had any slot.
bool flush_thread() noexcept;

// What a new block would have, or 0 if there can be none.
size_t usable_size_for(size_t size, size_t alignment) noexcept;

// For open_fast_paths().
extern const Continuations kContinuations;

}  // namespace fbf::internal

#endif  // FBF_LIB_BLOCKS_BLOCKS_H_
