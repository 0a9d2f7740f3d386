#include "lib/calls/arenas.h"

#include "lib/arena/life.h"
#include "lib/blocks/blocks.h"
#include "lib/heap/thread.h"
#include "lib/inspect/arenas.h"
#include "lib/os/message.h"
#include "lib/os/sanitizer.h"
#include "lib/os/thread_flags.h"
#include "lib/sweep/sweep.h"
#include "lib/watch/tools.h"

namespace fbf::internal {
namespace {

using Outer = ArenaCalls::Outer;
using sanitizer::Unobserved;

// Its address stands in an Outer if the arena was in force already.
char unchanged;

// While a tool is watching, the next slow call opens what it may.
FBF_ALWAYS_INLINE void point_fast_paths_at_the_heap() {
  const Heap* const heap = this_thread.heap;
  if (FBF_UNLIKELY(heap == nullptr || tools::are_watching()))
    return close_fast_paths();
  thread_state.continuations = &kContinuations;
  open_bins(*heap);
}

[[noreturn]] FBF_NOINLINE void report_use_after_close() {
  os::Line()
      .text("fbf: use of an arena that has been destroyed")
      .print_and_abort();
}

FBF_NOINLINE Outer enter(ArenaState* arena) noexcept {
  if (arena == arena_in_force()) return {&unchanged, nullptr};
  if (FBF_UNLIKELY(arena != if_open(arena))) report_use_after_close();
  if (FBF_UNLIKELY(!thread_flags.has_joined_fences)) watch_for_exit();
  const OuterArena outer = enter_arena(arena, scope_purpose.load(kRelaxed));
  point_fast_paths_at_the_heap();
  return {outer.arena, outer.heap};
}

FBF_NOINLINE void leave(Outer outer) noexcept {
  if (outer.arena == &unchanged) return;
  return_to_arena(
      {static_cast<ArenaState*>(outer.arena), static_cast<Heap*>(outer.heap)},
      /*ends_a_scope=*/true);
  point_fast_paths_at_the_heap();
}

FBF_NOINLINE ArenaState* replace(ArenaState* arena) noexcept {
  ArenaState* const before = arena_in_force();
  if (before != nullptr) leave({});
  // No destructor will end it if the thread exits.
  if (arena != nullptr && this_thread.heap == nullptr) watch_for_exit();
  enter(arena);
  return before;
}

FBF_NOINLINE ArenaState* open(const char* name, size_t name_bytes,
                              void* handle) noexcept {
  const Unobserved unobserved;
  ArenaState* const arena = open_arena({name, name_bytes});
  if (arena == nullptr) return nullptr;
  arena->handle.store(handle != nullptr ? handle : arena->handle_storage,
                      kRelaxed);
  return arena;
}

FBF_NOINLINE void close(ArenaState* arena) noexcept {
  const Unobserved unobserved;
  close_arena(*arena);
}

FBF_NOINLINE void reset(ArenaState* arena) noexcept {
  const Unobserved unobserved;
  const tools::Tools present = tools::detect();
  reset_arena(*arena,
              (present & tools::kSeeEveryCall) != 0 ? Notice::kAll
              : (present & tools::kProfiler) != 0   ? Notice::kSampled
                                                    : Notice::kNone,
              tools::on_free);
}

FBF_NOINLINE void set_limit(ArenaState* arena, size_t bytes) noexcept {
  const Unobserved unobserved;
  arena->limit.store(bytes, kRelaxed);
  if (!arena->has_room_for(0)) sweep_arena(*arena, this_thread.heap);
}

}  // namespace

const ArenaCalls kArenaCalls = {
    open,
    close,
    reset,
    set_limit,
    [](ArenaState* arena) noexcept { return arena->committed.value(); },
    [](ArenaState* arena) noexcept { return read_arena_stats(*arena); },
    [](ArenaState* arena) noexcept {
      return arena != nullptr ? arena->handle.load(kRelaxed) : nullptr;
    },
    open_arena_of,
    replace,
    enter,
    leave,
};

}  // namespace fbf::internal
