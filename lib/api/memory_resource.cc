#include <cstring>
#include <memory_resource>
#include <new>

#include "fbf/allocator.h"
#include "fbf/arena.h"
#include "fbf/fbf.h"
#include "lib/api/backend.h"
#include "lib/unwind/entry_point.h"

namespace fbf {
namespace {

using internal::kAcquire;
using internal::kRelaxed;
using internal::kRelease;

// Of an arena, or with null of whichever is in force.
class HeapResource final : public std::pmr::memory_resource {
 public:
  constexpr explicit HeapResource(Arena* arena) : arena_(arena) {}

 private:
  FBF_ENTRY_POINT void* do_allocate(size_t bytes, size_t alignment) override {
    const std::align_val_t step{alignment};
    return internal::or_bad_alloc<void>(
        arena_ != nullptr ? arena_->alloc(bytes, step) : alloc(bytes, step));
  }

  void do_deallocate(void* block, size_t bytes, size_t /*alignment*/) override {
    free(block, bytes);
  }

  bool do_is_equal(const memory_resource& other) const noexcept override {
    return this == &other;
  }

  Arena* arena_;
};

// Constant-initialised and never destroyed, so usable before and after main().
union Immortal {
  constexpr Immortal() : resource(nullptr) {}
  ~Immortal() {}  // NOLINT(modernize-use-equals-default): that would delete it.

  HeapResource resource;
} immortal;

}  // namespace

std::pmr::memory_resource* memory_resource() noexcept {
  return &immortal.resource;
}

Arena::Arena(std::string_view name) : calls_(nullptr), state_(nullptr) {
  if (const internal::Extension* const more = internal::extension_0_3()) {
    calls_ = more->arenas;
    state_ = calls_->open(name.data(), name.size(), this);
  }
  internal::or_bad_alloc<void>(state_);
  memory_resource();
}

// Only an arena that C has made comes here without one, perhaps on two threads
// at once. Both write the same words, and the release of the first, which leads
// to the class's functions, pairs with the acquire.
std::pmr::memory_resource* Arena::memory_resource() noexcept {
  static_assert(sizeof(HeapResource) == sizeof resource_);
  if (resource_[0].load(kAcquire) == nullptr) {
    const HeapResource model(this);
    void* words[2];
    std::memcpy(static_cast<void*>(words), static_cast<const void*>(&model),
                sizeof words);
    resource_[1].store(words[1], kRelaxed);
    resource_[0].store(words[0], kRelease);
  }
  return std::launder(reinterpret_cast<HeapResource*>(resource_));
}

}  // namespace fbf
