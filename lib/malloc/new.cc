// Replaces operator new and operator delete. new_forms.cc has the other forms.

#include <cstddef>
#include <new>

#include "fbf/fbf.h"
#include "fbf/internal/arena_scope.h"
#include "lib/api/c_semantics.h"
#include "lib/malloc/dispatch.h"
#include "lib/malloc/linkage.h"
#include "lib/malloc/own.h"
#include "lib/malloc/wanted.h"
#include "lib/unwind/entry_point.h"
#include "lib/watch/sampling.h"

#if FBF_REPLACEMENT_WANTED

namespace {

namespace internal = fbf::internal;
namespace dispatch = fbf::internal::dispatch;

constexpr std::align_val_t kPlain{internal::kDefaultAlignment};

// Apart, since the new-handler may move a coroutine to another thread.
FBF_ENTRY_POINT void* try_alloc(size_t size, std::align_val_t alignment) {
  return dispatch::aligned_alloc(static_cast<size_t>(alignment), size);
}

// Gives the new-handler its chances to find memory, and throws if it has none.
FBF_ENTRY_POINT void* alloc_or_throw(size_t size, std::align_val_t alignment) {
  for (;;) {
    void* const block = try_alloc(size, alignment);
    if (block != nullptr) return block;
    const std::new_handler handler = std::get_new_handler();
    if (handler == nullptr) {
      internal::throw_outside_arenas<std::bad_alloc>("out of memory");
    }
    handler();
  }
}

// Apart, so that the fast path needs no stack frame.
FBF_NOINLINE void* refill_or_throw(size_t size, internal::Bin& bin,
                                   std::align_val_t alignment) {
  void* const block = internal::thread_state.continuations->refill(bin);
  return block != nullptr ? block : alloc_or_throw(size, alignment);
}

FBF_ALWAYS_INLINE void* new_from(internal::Bin& bin, size_t size,
                                 std::align_val_t alignment) {
  void* const block = bin.pop();
  return FBF_LIKELY(block != nullptr) ? block
                                      : refill_or_throw(size, bin, alignment);
}

FBF_ALWAYS_INLINE void* new_from_bin(size_t size) {
  return new_from(internal::thread_state.bins[internal::aligned_class(size)],
                  size, kPlain);
}

FBF_ENTRY_POINT void* new_slowly(size_t size) {
  if (void* const block = internal::take_held_run(size)) return block;
  return internal::sampling::admit_to_bin(size) ? new_from_bin(size)
                                                : alloc_or_throw(size, kPlain);
}

template <class Allocate>
FBF_ALWAYS_INLINE void* null_if_thrown(Allocate allocate) noexcept {
  try {
    return allocate();
  } catch (...) {
    return nullptr;
  }
}

}  // namespace

FBF_HOT FBF_REPLACEABLE void* operator new(size_t size) {
  return FBF_LIKELY(internal::has_bin_for(internal::thread_state, size))
             ? new_from_bin(size)
             : new_slowly(size);
}

FBF_ENTRY_POINT FBF_REPLACEABLE void* operator new(size_t size,
                                                   std::align_val_t alignment) {
  internal::Bin* const bin =
      alignment > kPlain ? internal::bin_for(internal::thread_state, size,
                                             static_cast<size_t>(alignment))
                         : nullptr;
  return bin != nullptr ? new_from(*bin, size, alignment)
                        : alloc_or_throw(size, alignment);
}

FBF_HOT FBF_REPLACEABLE void operator delete(void* block) noexcept {
  dispatch::free(block);
}

FBF_REPLACEABLE void operator delete(void* block,
                                     std::align_val_t /*alignment*/) noexcept {
  dispatch::free(block);
}

FBF_ENTRY_POINT FBF_REPLACEABLE void* operator new(
    size_t size, const std::nothrow_t& /*tag*/) noexcept {
  return null_if_thrown([=] { return operator new(size); });
}

FBF_ENTRY_POINT FBF_REPLACEABLE void* operator new(
    size_t size, std::align_val_t alignment,
    const std::nothrow_t& /*tag*/) noexcept {
  return null_if_thrown([=] { return operator new(size, alignment); });
}

FBF_ENTRY_POINT FBF_REPLACEABLE void* operator new[](
    size_t size, const std::nothrow_t& /*tag*/) noexcept {
  return null_if_thrown([=] { return operator new[](size); });
}

FBF_ENTRY_POINT FBF_REPLACEABLE void* operator new[](
    size_t size, std::align_val_t alignment,
    const std::nothrow_t& /*tag*/) noexcept {
  return null_if_thrown([=] { return operator new[](size, alignment); });
}

FBF_DEFINE_OWN_OPERATORS;

#endif  // FBF_REPLACEMENT_WANTED
