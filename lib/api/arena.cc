// Arenas for C++ and for C, but for what throws: see memory_resource.cc.

#include "fbf/arena.h"

#include <cerrno>
#include <cstring>
#include <new>

#include "fbf/c_api.h"
#include "lib/api/backend.h"
#include "lib/api/c_semantics.h"
#include "lib/unwind/entry_point.h"

namespace fbf {
namespace internal {

struct ArenaAccess {
  // Null if an older copy of fbf serves the process, which then has no arena.
  static const ArenaCalls* calls() {
    const Extension* const more = extension_0_3();
    return more != nullptr ? more->arenas : nullptr;
  }

  static const ArenaCalls* calls_of(const Arena* arena) {
    return arena != nullptr ? arena->calls_ : calls();
  }

  static ArenaState* state_of(const Arena* arena) {
    return arena != nullptr ? arena->state_ : nullptr;
  }

  static Arena* create(const char* name) {
    static_assert(sizeof(Arena) <= 4 * sizeof(void*));
    const ArenaCalls* const found = calls();
    if (found == nullptr) errno = ENOSYS;
    ArenaState* const state =
        found != nullptr
            ? found->open(name, name != nullptr ? std::strlen(name) : 0,
                          nullptr)
            : nullptr;
    return state != nullptr ? new (found->handle_of(state)) Arena(found, state)
                            : nullptr;
  }

  // Returns call(), made with the arena in force.
  template <class Call>
  static FBF_ALWAYS_INLINE void* within(Arena& arena, Call call) {
    const ArenaCalls::Outer outer = arena.calls_->enter(arena.state_);
    void* const block = call();
    arena.calls_->leave(outer);
    return block;
  }
};

}  // namespace internal

using internal::ArenaAccess;

internal::ArenaScope::ArenaScope(Arena* arena) noexcept
    : calls_(ArenaAccess::calls_of(arena)) {
  if (calls_ == nullptr) return;
  const auto outer = calls_->enter(ArenaAccess::state_of(arena));
  outer_arena_ = outer.arena;
  outer_heap_ = outer.heap;
}

internal::ArenaScope::~ArenaScope() {
  if (calls_ != nullptr) calls_->leave({outer_arena_, outer_heap_});
}

Arena::~Arena() { calls_->close(state_); }

FBF_ENTRY_POINT void* Arena::alloc(size_t size) noexcept {
  return ArenaAccess::within(*this, [=] { return fbf::alloc(size); });
}

FBF_ENTRY_POINT void* Arena::alloc(size_t size,
                                   std::align_val_t alignment) noexcept {
  return ArenaAccess::within(*this,
                             [=] { return fbf::alloc(size, alignment); });
}

FBF_ENTRY_POINT void* Arena::alloc_near(size_t size,
                                        const void* hint) noexcept {
  return ArenaAccess::within(*this,
                             [=] { return fbf::alloc_near(size, hint); });
}

void Arena::reset() noexcept { calls_->reset(state_); }

void Arena::set_memory_limit(size_t bytes) noexcept {
  calls_->set_limit(state_, bytes);
}

size_t Arena::committed_bytes() const noexcept {
  return calls_->committed_bytes(state_);
}

Stats Arena::stats() const noexcept { return calls_->stats(state_); }

Arena* Arena::of(const void* block) noexcept {
  const internal::ArenaCalls* const calls = ArenaAccess::calls();
  return calls != nullptr
             ? static_cast<Arena*>(calls->handle_of(calls->arena_of(block)))
             : nullptr;
}

}  // namespace fbf

namespace {

using fbf::Arena;
using fbf::ArenaAccess;

// The two languages have one handle, so each can use the other's arenas.
Arena* in_cpp(fbf_arena* arena) { return reinterpret_cast<Arena*>(arena); }
const Arena* in_cpp(const fbf_arena* arena) {
  return reinterpret_cast<const Arena*>(arena);
}
fbf_arena* in_c(void* arena) { return static_cast<fbf_arena*>(arena); }

}  // namespace

fbf_arena* fbf_arena_create(const char* name) noexcept {
  return in_c(ArenaAccess::create(name));
}

void fbf_arena_destroy(fbf_arena* arena) noexcept {
  if (arena != nullptr) in_cpp(arena)->~Arena();
}

FBF_ENTRY_POINT void* fbf_arena_alloc(fbf_arena* arena, size_t size) noexcept {
  return ArenaAccess::within(*in_cpp(arena),
                             [=] { return fbf::internal::c_malloc(size); });
}

FBF_ENTRY_POINT void* fbf_arena_aligned_alloc(fbf_arena* arena,
                                              size_t alignment,
                                              size_t size) noexcept {
  return ArenaAccess::within(
      *in_cpp(arena), [=] { return fbf_aligned_alloc(alignment, size); });
}

FBF_ENTRY_POINT void* fbf_arena_alloc_near(fbf_arena* arena, size_t size,
                                           const void* hint) noexcept {
  return ArenaAccess::within(*in_cpp(arena),
                             [=] { return fbf_malloc_near(size, hint); });
}

void fbf_arena_reset(fbf_arena* arena) noexcept { in_cpp(arena)->reset(); }

void fbf_arena_set_memory_limit(fbf_arena* arena, size_t bytes) noexcept {
  in_cpp(arena)->set_memory_limit(bytes);
}

size_t fbf_arena_committed_bytes(const fbf_arena* arena) noexcept {
  return in_cpp(arena)->committed_bytes();
}

fbf_stats fbf_arena_stats(const fbf_arena* arena) noexcept {
  const fbf::Stats stats = in_cpp(arena)->stats();
  return {stats.live_bytes, stats.committed_bytes, stats.reserved_bytes,
          stats.live_blocks, stats.peak_committed_bytes};
}

fbf_arena* fbf_arena_of(const void* block) noexcept {
  return in_c(Arena::of(block));
}

fbf_arena* fbf_arena_enter(fbf_arena* arena) noexcept {
  const fbf::internal::ArenaCalls* const calls = ArenaAccess::calls();
  return calls != nullptr ? in_c(calls->handle_of(calls->replace(
                                ArenaAccess::state_of(in_cpp(arena)))))
                          : nullptr;
}
