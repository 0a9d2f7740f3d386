// Arenas: memory of its own for each query, tenant or cache, counted and
// limited.
//
// An arena's blocks are ordinary ones. Any thread may free them by any call,
// and that credits their arena. realloc() and relocate() keep a block in its
// arena.

#ifndef FBF_ARENA_H_
#define FBF_ARENA_H_

#include <cstddef>
#include <memory_resource>
#include <new>
#include <string_view>
#include <type_traits>

#include "fbf/allocator.h"
#include "fbf/fbf.h"
#include "fbf/internal/arena_scope.h"
#include "fbf/internal/atomic.h"
#include "fbf/internal/config.h"

namespace fbf {
namespace internal {

struct ArenaAccess;
struct ArenaState;

}  // namespace internal

// Any number of threads may use one at once.
class Arena {
 public:
  // While it lives, this thread's allocations that name no arena go to `arena`,
  // or with null to the default heap. Scopes nest, and each ends on its own
  // thread.
  //
  //   explicit Scope(Arena* arena) noexcept;
  using Scope = internal::ArenaScope;

  // The report and the heap map show the first 63 bytes of a name. Throws
  // std::bad_alloc.
  FBF_EXPORT explicit Arena(std::string_view name = {});
  Arena(const Arena&) = delete;
  Arena& operator=(const Arena&) = delete;

  // Frees no block: those still live pass to the default heap. Aborts if a
  // Scope names the arena.
  FBF_EXPORT ~Arena();

  // As their namesakes in <fbf/fbf.h>.
  [[nodiscard]] FBF_EXPORT void* alloc(size_t size) noexcept;
  [[nodiscard]] FBF_EXPORT void* alloc(size_t size,
                                       std::align_val_t alignment) noexcept;
  [[nodiscard]] FBF_EXPORT void* alloc_near(size_t size,
                                            const void* hint) noexcept;

  // Frees all of its blocks at once, and runs no destructors. No other thread
  // may be using the arena or its blocks.
  FBF_EXPORT void reset() noexcept;

  // A hard cap on committed_bytes(); 0 lifts it.
  FBF_EXPORT void set_memory_limit(size_t bytes) noexcept;

  // A few loads.
  FBF_EXPORT size_t committed_bytes() const noexcept;

  // Exact when no other thread is using the arena or its blocks.
  FBF_EXPORT Stats stats() const noexcept;

  // It lasts as long as the arena.
  FBF_EXPORT std::pmr::memory_resource* memory_resource() noexcept;

  // The arena of a live block, or null for the default heap.
  FBF_EXPORT static Arena* of(const void* block) noexcept;

 private:
  friend internal::ArenaAccess;

  Arena(const internal::ArenaCalls* calls, internal::ArenaState* state)
      : calls_(calls), state_(state) {}

  const internal::ArenaCalls* calls_;
  internal::ArenaState* state_;
  // Holds the resource, whose type a library for C cannot know.
  internal::Atomic<void*> resource_[2] = {};
};

// A standard allocator. Two are equal if their arenas are the same. A container
// that is moved or swapped takes its arena along.
template <class T>
class arena_allocator {
 public:
  using value_type = T;
  using size_type = size_t;
  using difference_type = std::ptrdiff_t;
  using is_always_equal = std::false_type;
  using propagate_on_container_move_assignment = std::true_type;
  using propagate_on_container_swap = std::true_type;

  template <class U>
  struct rebind {  // NOLINT(readability-identifier-naming)
    using other = arena_allocator<U>;
  };

  // NOLINTNEXTLINE(google-explicit-constructor): as a pmr allocator converts.
  arena_allocator(Arena& arena) noexcept : arena_(&arena) {}

  // oneTBB's skip lists ask for their nodes as raw bytes, which have to stay
  // aligned for the element.
  template <class U>
  // NOLINTNEXTLINE(google-explicit-constructor): containers convert.
  arena_allocator(const arena_allocator<U>& other) noexcept
      : arena_(&other.arena()) {
    if constexpr (std::is_same_v<T, unsigned char> && !std::is_void_v<U>)
      least_alignment_ = alignof(U);
  }

  [[nodiscard]] T* allocate(size_t count) {
    return internal::or_bad_alloc<T>(
        arena_->alloc(internal::bytes_of<T>(count), alignment(count)));
  }

  [[nodiscard]] T* allocate(size_t count, const void* hint) {
    const Arena::Scope scope(arena_);
    return internal::or_bad_alloc<T>(
        fbf::alloc_near(internal::bytes_of<T>(count), alignment(count), hint));
  }

  void deallocate(T* block, size_t /*count*/) noexcept {
    fbf::free(const_cast<std::remove_cv_t<T>*>(block));
  }

  size_t max_size() const noexcept { return internal::most_elements<T>(); }
  Arena& arena() const noexcept { return *arena_; }

 private:
  std::align_val_t alignment(size_t count) const {
    return std::align_val_t{
        internal::alignment_of_array<T>(count, least_alignment_)};
  }

  Arena* arena_;
  size_t least_alignment_ = 1;
};

template <class T, class U>
bool operator==(const arena_allocator<T>& left,
                const arena_allocator<U>& right) noexcept {
  return &left.arena() == &right.arena();
}

template <class T, class U>
bool operator!=(const arena_allocator<T>& left,
                const arena_allocator<U>& right) noexcept {
  return !(left == right);
}

}  // namespace fbf

#endif  // FBF_ARENA_H_
