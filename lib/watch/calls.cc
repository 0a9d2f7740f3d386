#include "lib/watch/calls.h"

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "lib/heap/blocks.h"
#include "lib/heap/thread.h"
#include "lib/os/options.h"
#include "lib/pages/zero.h"
#include "lib/profile/entry_point.h"
#include "lib/watch/memcheck_heap.h"
#include "lib/watch/tools.h"

namespace fbf::internal::calls {
namespace {

// Below this, writing zeroes is cheaper than finding out that they are there.
constexpr size_t kAlwaysCleared = 2 * kMinPage;

FBF_ENTRY_POINT FBF_NOINLINE void* hand_out_watched(void* block, size_t size) {
  tools::on_alloc(LiveBlock::at(block), size);
  tools::open_unwatched_paths(block);
  return block;
}

FBF_ALWAYS_INLINE void* hand_out(void* block, size_t size) {
  if (FBF_UNLIKELY(block == nullptr)) return nullptr;
  if (FBF_UNLIKELY(tools::are_watching())) return hand_out_watched(block, size);
  open_fast_paths(block, kContinuations);
  return block;
}

FBF_ALWAYS_INLINE void take_back(const LiveBlock& block) {
  if (FBF_UNLIKELY(tools::are_watching())) {
    tools::on_free(block);
    tools::open_unwatched_paths(block.start);
  } else {
    open_fast_paths(block.start, kContinuations);
  }
  free_block(block);
}

FBF_NOINLINE void* resize_watched(const LiveBlock& old, size_t size,
                                  size_t alignment) {
  const sampling::Held sample = tools::before_resize(old, size);
  void* const block = resize_without_copy(old, size, alignment);
  if (block != nullptr) {
    tools::on_resize(sample, old, LiveBlock::at(block), size);
  } else if (sample) {
    sample.put_back();
  }
  return block;
}

}  // namespace

FBF_ENTRY_POINT void* alloc(size_t size, size_t alignment) noexcept {
  if (tools::memcheck_serves()) return memcheck_heap::alloc(size, alignment);
  return hand_out(alloc_block(size, alignment, Use::kUnknown), size);
}

FBF_ENTRY_POINT void* alloc_zeroed(size_t size) noexcept {
  if (tools::memcheck_serves()) return memcheck_heap::alloc_zeroed(size);
  if (size < kAlwaysCleared) {
    void* const block = alloc(size, kDefaultAlignment);
    return block == nullptr ? nullptr : std::memset(block, 0, size);
  }
  const NewBlock block = alloc_block_to_clear(size);
  if (hand_out(block.start, size) != nullptr) {
    clear_used_pages(block.start, std::min(size, block.dirty_bytes));
  }
  return block.start;
}

FBF_ENTRY_POINT void* alloc_near(size_t size, size_t alignment,
                                 const void* hint) noexcept {
  void* const block = try_alloc_near(size, alignment, hint);
  return block != nullptr ? hand_out(block, size) : alloc(size, alignment);
}

FBF_ENTRY_POINT void* resize(void* block, size_t size,
                             size_t alignment) noexcept {
  if (block == nullptr) return alloc(size, alignment);
  if (tools::memcheck_serves()) return memcheck_heap::resize(block, size);
  const LiveBlock old = LiveBlock::at(block);
  const bool watched = tools::are_watching();
  if (void* const resized = FBF_UNLIKELY(watched)
                                ? resize_watched(old, size, alignment)
                                : resize_without_copy(old, size, alignment)) {
    return resized;
  }
  const int saved_errno = errno;
  void* const copy = hand_out(
      alloc_block(size, alignment, use_when_growing(old.bytes, size)), size);
  if (FBF_UNLIKELY(copy == nullptr)) {
    if (size > old.bytes ||
        reinterpret_cast<uintptr_t>(block) % alignment != 0) {
      return nullptr;
    }
    errno = saved_errno;
    const auto sample =
        watched ? tools::before_resize(old, size) : sampling::Held();
    shrink_in_place(old, size);
    if (watched) tools::on_resize(sample, old, LiveBlock::at(block), size);
    return block;
  }
  const size_t kept = std::min(size, old.bytes);
  if (FBF_UNLIKELY(watched)) tools::on_use_of(old, kept);
  std::memcpy(copy, block, kept);
  take_back(old);
  return copy;
}

void free(void* block) noexcept {
  if (tools::memcheck_serves()) return memcheck_heap::free(block);
  block != nullptr ? take_back(LiveBlock::at(block)) : count_call();
}

void free_sized(void* block, size_t size) noexcept {
  if (tools::memcheck_serves()) return memcheck_heap::free(block);
  if (block == nullptr) return count_call();
  const LiveBlock live = LiveBlock::at(block);
  live.check_size(size);
  take_back(live);
}

size_t usable_size(const void* block) noexcept {
  if (block == nullptr) return 0;
  if (tools::memcheck_serves()) return memcheck_heap::usable_size(block);
  const LiveBlock live = LiveBlock::at(block);
  if (FBF_UNLIKELY(tools::are_watching())) tools::on_use_of(live, live.bytes);
  return live.bytes;
}

bool owns(const void* address) noexcept {
  return tools::memcheck_serves() ? memcheck_heap::owns(address)
                                  : owns_address(address);
}

void set_sample_interval(size_t mean_bytes) noexcept {
  set_option(Option::kSampleInterval, mean_bytes);
  if (mean_bytes != 0) tools::present.fetch_or(tools::kProfiler, kRelaxed);
  sampling::close_inline_alloc_if_on();
}

}  // namespace fbf::internal::calls
