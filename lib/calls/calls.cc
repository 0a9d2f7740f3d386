#include "lib/calls/calls.h"

#include "lib/blocks/blocks.h"
#include "lib/blocks/contents.h"
#include "lib/heap/thread.h"
#include "lib/os/options.h"
#include "lib/sweep/tick.h"
#include "lib/unwind/entry_point.h"
#include "lib/watch/memcheck_heap.h"
#include "lib/watch/tools.h"

namespace fbf::internal::calls {
namespace {

FBF_ENTRY_POINT void* hand_out_watched(void* block, size_t size) {
  tools::on_alloc(LiveBlock::at(block), size);
  tools::open_unwatched_paths(block);
  return block;
}

template <class Change>
FBF_NOINLINE void* resize_watched(const LiveBlock& old, size_t size,
                                  Change change) {
  const sampling::Held sample = tools::before_resize(old, size);
  void* const block = change();
  if (block != nullptr) {
    tools::on_resize(sample, old, LiveBlock::at(block), size);
  } else if (sample) {
    sample.put_back();
  }
  return block;
}

// As lib/blocks/contents.h describes.
struct Watcher {
  static FBF_ALWAYS_INLINE void* hand_out(void* block, size_t size) {
    if (FBF_UNLIKELY(block == nullptr)) return nullptr;
    if (FBF_UNLIKELY(tools::are_watching()))
      return hand_out_watched(block, size);
    open_fast_paths(block, kContinuations);
    return block;
  }

  template <class Change>
  static FBF_ALWAYS_INLINE void* resize(const LiveBlock& old, size_t size,
                                        Change change) {
    return FBF_UNLIKELY(tools::are_watching())
               ? resize_watched(old, size, change)
               : change();
  }

  static FBF_ALWAYS_INLINE void read(const LiveBlock& block, size_t bytes) {
    if (FBF_UNLIKELY(tools::are_watching())) tools::on_use_of(block, bytes);
  }

  static FBF_ALWAYS_INLINE void take_back(const LiveBlock& block) {
    if (FBF_UNLIKELY(tools::are_watching())) {
      tools::on_free(block);
      tools::open_unwatched_paths(block.start);
    } else {
      open_fast_paths(block.start, kContinuations);
    }
    free_block(block);
  }
};

}  // namespace

FBF_ENTRY_POINT void* alloc(size_t size, size_t alignment) noexcept {
  if (tools::memcheck_serves()) return memcheck_heap::alloc(size, alignment);
  return Watcher::hand_out(alloc_block(size, alignment, Use::kUnknown), size);
}

FBF_ENTRY_POINT void* alloc_zeroed(size_t size) noexcept {
  if (tools::memcheck_serves()) return memcheck_heap::alloc_zeroed(size);
  return alloc_zeroed_block(size, Watcher());
}

FBF_ENTRY_POINT void* alloc_near(size_t size, size_t alignment,
                                 const void* hint) noexcept {
  void* const block = try_alloc_near(size, alignment, hint);
  return block != nullptr ? Watcher::hand_out(block, size)
                          : alloc(size, alignment);
}

FBF_ENTRY_POINT void* resize(void* block, size_t size,
                             size_t alignment) noexcept {
  if (block == nullptr) return alloc(size, alignment);
  if (tools::memcheck_serves()) return memcheck_heap::resize(block, size);
  return resize_block(LiveBlock::at(block), size, alignment, Watcher());
}

FBF_ENTRY_POINT bool resize_in_place(void* block, size_t size) noexcept {
  const LiveBlock old = LiveBlock::at(block);
  return Watcher::resize(old, size, [&] {
           return internal::resize_in_place(old, size);
         }) != nullptr;
}

FBF_NOINLINE void free(void* block) noexcept {
  if (tools::memcheck_serves()) return memcheck_heap::free(block);
  block != nullptr ? Watcher::take_back(LiveBlock::at(block)) : count_call();
}

FBF_NOINLINE void free_sized(void* block, size_t size) noexcept {
  if (tools::memcheck_serves()) return memcheck_heap::free(block);
  if (block == nullptr) return count_call();
  const LiveBlock live = LiveBlock::at(block);
  live.check_size(size);
  Watcher::take_back(live);
}

FBF_NOINLINE size_t usable_size(const void* block) noexcept {
  if (block == nullptr) return 0;
  if (tools::memcheck_serves()) return memcheck_heap::usable_size(block);
  const LiveBlock live = LiveBlock::at(block);
  Watcher::read(live, live.bytes);
  return live.bytes;
}

FBF_NOINLINE bool owns(const void* address) noexcept {
  return tools::memcheck_serves() ? memcheck_heap::owns(address)
                                  : owns_address(address);
}

FBF_NOINLINE void set_sample_interval(size_t mean_bytes) noexcept {
  set_option(Option::kSampleInterval, mean_bytes);
  if (mean_bytes != 0) tools::present.fetch_or(tools::kProfiler, kRelaxed);
  sampling::close_inline_alloc_if_on();
}

}  // namespace fbf::internal::calls
