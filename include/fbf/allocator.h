// fbf for containers: standard allocators and a memory resource.

#ifndef FBF_ALLOCATOR_H_
#define FBF_ALLOCATOR_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <memory_resource>
#include <new>
#include <type_traits>

#include "fbf/fbf.h"
#include "fbf/internal/arena_scope.h"
#include "fbf/internal/config.h"

namespace fbf {
namespace internal {

// NOLINTBEGIN(bugprone-sizeof-expression): T may well be a pointer.
template <class T>
constexpr size_t most_elements() {
  return PTRDIFF_MAX / sizeof(T);
}

template <class T>
size_t bytes_of(size_t count) {
  if (FBF_UNLIKELY(count > most_elements<T>())) {
    throw_outside_arenas<std::bad_array_new_length>(
        "array too long to allocate");
  }
  return count * sizeof(T);
}

// An array may be raw bytes for something stricter, so only a single object is
// packed at its own alignment.
template <class T>
constexpr size_t alignment_of_array(size_t count, size_t least) {
  const size_t natural = count == 1 ? 1 : natural_alignment(count * sizeof(T));
  const size_t needed = alignof(T) > least ? alignof(T) : least;
  return needed > natural ? needed : natural;
}
// NOLINTEND(bugprone-sizeof-expression)

template <class T>
T* or_bad_alloc(void* block) {
  if (FBF_UNLIKELY(block == nullptr))
    throw_outside_arenas<std::bad_alloc>("out of memory");
  return static_cast<T*>(block);
}

// What the stateless allocators share. Every block is aligned and padded to
// `Line`, and aligned for an `Element`.
template <class T, size_t Line, class Element = char>
class BasicAllocator {
 public:
  using value_type = T;
  using size_type = size_t;
  using difference_type = std::ptrdiff_t;
  using is_always_equal = std::true_type;
  using propagate_on_container_move_assignment = std::true_type;

  template <class U>
  struct rebind {  // NOLINT(readability-identifier-naming)
    using other = BasicAllocator<U, Line, Element>;
  };

  constexpr BasicAllocator() noexcept = default;
  template <class U, size_t OtherLine, class OtherElement>
  // NOLINTNEXTLINE(google-explicit-constructor): containers convert.
  constexpr BasicAllocator(
      const BasicAllocator<U, OtherLine, OtherElement>& /*other*/) noexcept {}

  [[nodiscard]] T* allocate(size_t count) {
    const size_t bytes = bytes_of<T>(count);
    if (alignment(count) == natural_alignment(bytes)) {
      return or_bad_alloc<T>(fbf::alloc(bytes));
    }
    return or_bad_alloc<T>(
        fbf::alloc(bytes, std::align_val_t{alignment(count)}));
  }

  [[nodiscard]] T* allocate(size_t count, const void* hint) {
    return or_bad_alloc<T>(fbf::alloc_near(
        bytes_of<T>(count), std::align_val_t{alignment(count)}, hint));
  }

  // The count is not needed, and checking it would only cost time.
  void deallocate(T* block, size_t /*count*/) noexcept {
    fbf::free(const_cast<std::remove_cv_t<T>*>(block));
  }

  constexpr size_t max_size() const noexcept { return most_elements<T>(); }

 private:
  static constexpr size_t alignment(size_t count) {
    return alignment_of_array<T>(
        count, alignof(Element) > Line ? alignof(Element) : Line);
  }
};

template <class T, size_t Line, class Element, class U, size_t OtherLine,
          class OtherElement>
constexpr bool operator==(
    const BasicAllocator<T, Line, Element>& /*left*/,
    const BasicAllocator<U, OtherLine, OtherElement>& /*right*/) noexcept {
  return true;
}

template <class T, size_t Line, class Element, class U, size_t OtherLine,
          class OtherElement>
constexpr bool operator!=(
    const BasicAllocator<T, Line, Element>& /*left*/,
    const BasicAllocator<U, OtherLine, OtherElement>& /*right*/) noexcept {
  return false;
}

// The standard traits, but raw bytes stay aligned for the allocator's element.
template <template <class> class Traits, class Allocator, size_t Line>
struct TbbTraits : std::allocator_traits<Allocator> {
  template <class U>
  using rebind_alloc = std::conditional_t<
      std::is_same_v<U, unsigned char>,
      BasicAllocator<U, Line, typename Allocator::value_type>,
      typename Allocator::template rebind<U>::other>;
  template <class U>
  using rebind_traits = Traits<rebind_alloc<U>>;
};

}  // namespace internal

// Stateless and always equal. T may be incomplete until the first allocation.
template <class T>
class allocator : public internal::BasicAllocator<T, 1> {
 public:
  using internal::BasicAllocator<T, 1>::BasicAllocator;
  template <class U>
  struct rebind {  // NOLINT(readability-identifier-naming)
    using other = allocator<U>;
  };
};

template <class T>
using scalable_allocator = allocator<T>;

// Two cache lines, since processors fetch them in pairs.
constexpr size_t kCacheAlignment = 128;

// Gives each block cache lines of its own, against false sharing.
template <class T>
class cache_aligned_allocator
    : public internal::BasicAllocator<T, kCacheAlignment> {
 public:
  using internal::BasicAllocator<T, kCacheAlignment>::BasicAllocator;
  template <class U>
  struct rebind {  // NOLINT(readability-identifier-naming)
    using other = cache_aligned_allocator<U>;
  };
};

// The thread heaps as a resource. It is never destroyed.
FBF_EXPORT std::pmr::memory_resource* memory_resource() noexcept;

}  // namespace fbf

// oneTBB's skip lists ask for their nodes as raw bytes, so an over-aligned
// element would lose its alignment. `rebind` cannot keep it, since it has to
// lead back to the same type; oneTBB's own traits can. They are declared here
// so that this holds in every order of inclusion, and without oneTBB.
namespace tbb::detail {
inline namespace d0 {

template <class Allocator>
class allocator_traits;

template <class T>
class allocator_traits<fbf::allocator<T>>
    : public fbf::internal::TbbTraits<d0::allocator_traits, fbf::allocator<T>,
                                      1> {};

template <class T>
class allocator_traits<fbf::cache_aligned_allocator<T>>
    : public fbf::internal::TbbTraits<d0::allocator_traits,
                                      fbf::cache_aligned_allocator<T>,
                                      fbf::kCacheAlignment> {};

}  // namespace d0
}  // namespace tbb::detail

#endif  // FBF_ALLOCATOR_H_
