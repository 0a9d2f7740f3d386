// fbf::Arena::Scope, for the headers that <fbf/arena.h> includes.

#ifndef FBF_INTERNAL_ARENA_SCOPE_H_
#define FBF_INTERNAL_ARENA_SCOPE_H_

#include "fbf/internal/config.h"
#include "fbf/internal/fail.h"

namespace fbf {

class Arena;

namespace internal {

struct ArenaCalls;

class ArenaScope {
 public:
  FBF_EXPORT explicit ArenaScope(Arena* arena) noexcept;
  ArenaScope(const ArenaScope&) = delete;
  ArenaScope& operator=(const ArenaScope&) = delete;
  FBF_EXPORT ~ArenaScope();

 private:
  // Side by side, GCC would copy the outer two as one vector, which stalls.
  void* outer_arena_ = nullptr;
  const ArenaCalls* calls_;
  void* outer_heap_ = nullptr;
};

// The runtime allocates the exception, and its handler may reset the arena that
// has refused.
template <class Exception>
[[noreturn]] __attribute__((cold, noinline)) void throw_outside_arenas(
    const char* message) {
  const ArenaScope in_default(nullptr);
  throw_or_abort<Exception>(message);
}

}  // namespace internal
}  // namespace fbf

#endif  // FBF_INTERNAL_ARENA_SCOPE_H_
