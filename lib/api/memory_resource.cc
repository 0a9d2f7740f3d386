#include <memory_resource>
#include <new>

#include "fbf/allocator.h"
#include "fbf/fbf.h"
#include "fbf/internal/fail.h"
#include "lib/unwind/entry_point.h"

namespace fbf {
namespace {

class HeapResource final : public std::pmr::memory_resource {
  FBF_ENTRY_POINT void* do_allocate(size_t bytes, size_t alignment) override {
    void* const block = alloc(bytes, std::align_val_t{alignment});
    if (block == nullptr) {
      internal::throw_or_abort<std::bad_alloc>("out of memory");
    }
    return block;
  }

  void do_deallocate(void* block, size_t bytes, size_t /*alignment*/) override {
    free(block, bytes);
  }

  bool do_is_equal(const memory_resource& other) const noexcept override {
    return this == &other;
  }
};

// Constant-initialised and never destroyed, so usable before and after main().
union Immortal {
  constexpr Immortal() : resource() {}
  ~Immortal() {}  // NOLINT(modernize-use-equals-default): that would delete it.

  HeapResource resource;
} immortal;

}  // namespace

std::pmr::memory_resource* memory_resource() noexcept {
  return &immortal.resource;
}

}  // namespace fbf
