// The operations behind <fbf/arena.h>, with the tools told.

#ifndef FBF_LIB_CALLS_ARENAS_H_
#define FBF_LIB_CALLS_ARENAS_H_

#include <cstddef>
#include <cstdint>

#include "fbf/fbf.h"

namespace fbf::internal {

struct ArenaState;

// Shared between builds, as the tables in lib/api/backend.h are. No other copy
// knows more of a state than its address.
struct ArenaCalls {
  // What a scope has to restore.
  struct Outer {
    void* arena;
    void* heap;
  };

  // Returns null with errno set on failure. With a null `handle`, the arena
  // gets room for one, of four words.
  ArenaState* (*open)(const char* name, size_t name_bytes,
                      void* handle) noexcept;
  void (*close)(ArenaState* arena) noexcept;
  void (*reset)(ArenaState* arena) noexcept;
  void (*set_limit)(ArenaState* arena, size_t bytes) noexcept;
  size_t (*committed_bytes)(ArenaState* arena) noexcept;
  Stats (*stats)(ArenaState* arena) noexcept;

  // These three return null for the default arena.
  void* (*handle_of)(ArenaState* arena) noexcept;
  ArenaState* (*arena_of)(const void* block) noexcept;
  // Ends what is in force, and returns that.
  ArenaState* (*replace)(ArenaState* arena) noexcept;

  // leave() takes what enter() returned.
  Outer (*enter)(ArenaState* arena) noexcept;
  void (*leave)(Outer outer) noexcept;
};

extern const ArenaCalls kArenaCalls;

}  // namespace fbf::internal

#endif  // FBF_LIB_CALLS_ARENAS_H_
