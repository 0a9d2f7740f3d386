#include <cstring>
#include <memory_resource>
#include <new>

#include "fbf/allocator.h"
#include "fbf/arena.h"
#include "fbf/fbf.h"
#include "lib/api/backend.h"
#include "lib/unwind/entry_point.h"

namespace fbf {
namespace internal {
namespace {

// Of an arena, or with null of whichever is in force.
class HeapResource final : public std::pmr::memory_resource {
 public:
  constexpr explicit HeapResource(Arena* arena) : arena_(arena) {}

 private:
  FBF_ENTRY_POINT void* do_allocate(size_t bytes, size_t alignment) override {
    const std::align_val_t step{alignment};
    return or_bad_alloc<void>(arena_ != nullptr ? arena_->alloc(bytes, step)
                                                : fbf::alloc(bytes, step));
  }

  void do_deallocate(void* block, size_t bytes, size_t /*alignment*/) override {
    fbf::free(block, bytes);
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

// Makes it at the first call, which for an arena from C may come on two threads
// at once. Both write the same words. The release of the first, which leads to
// the class's functions, pairs with the acquire.
HeapResource* resource_in(Atomic<void*> (&storage)[2], Arena* arena) {
  static_assert(sizeof(HeapResource) == sizeof storage);
  if (storage[0].load(kAcquire) == nullptr) {
    const HeapResource model(arena);
    void* words[2];
    std::memcpy(static_cast<void*>(words), static_cast<const void*>(&model),
                sizeof words);
    storage[1].store(words[1], kRelaxed);
    storage[0].store(words[0], kRelease);
  }
  return std::launder(reinterpret_cast<HeapResource*>(storage));
}

}  // namespace
}  // namespace internal

std::pmr::memory_resource* memory_resource() noexcept {
  return &internal::immortal.resource;
}

Arena::Arena(std::string_view name) : calls_(nullptr), state_(nullptr) {
  if (const internal::Extension* const more = internal::extension_0_3()) {
    calls_ = more->arenas;
    state_ = calls_->open(name.data(), name.size(), this);
  }
  internal::or_bad_alloc<void>(state_);
  memory_resource();
}

std::pmr::memory_resource* Arena::memory_resource() noexcept {
  return internal::resource_in(resource_, this);
}

}  // namespace fbf
