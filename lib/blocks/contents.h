// calloc() and realloc(), the two calls that touch a block's bytes.
//
// Tools have to hear of a block before it is touched, so both take a Watcher:
//
//   void* hand_out(block, size)          for a new block or null; returns it
//   void* resize(old, size, change)      returns change(), which copies nothing
//   void read(old, bytes)                before its first bytes are copied
//   void take_back(old)                  frees it

#ifndef FBF_LIB_BLOCKS_CONTENTS_H_
#define FBF_LIB_BLOCKS_CONTENTS_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstring>

#include "lib/blocks/blocks.h"
#include "lib/blocks/home.h"
#include "lib/blocks/shortage.h"
#include "lib/pages/zero.h"

namespace fbf::internal {

template <class Watcher>
FBF_ALWAYS_INLINE void* alloc_zeroed_block(size_t size, Watcher watcher) {
  if (size < kAlwaysCleared) {
    void* const block = watcher.hand_out(
        alloc_block(size, kDefaultAlignment, Use::kUnknown), size);
    return block == nullptr ? nullptr : std::memset(block, 0, size);
  }
  const NewBlock block = alloc_block_to_clear(size);
  if (watcher.hand_out(block.start, size) != nullptr) {
    clear_used_pages(block.start, std::min(size, block.dirty_bytes));
  }
  return block.start;
}

template <class Watcher>
FBF_ALWAYS_INLINE void* try_resize_block(const LiveBlock& old, size_t size,
                                         size_t alignment, Need need,
                                         Watcher watcher) {
  if (void* const resized = watcher.resize(old, size, [&] {
        return resize_without_copy(old, size, alignment, need);
      })) {
    return resized;
  }
  const Use use = use_when_growing(old.bytes, size);
  void* const copy =
      watcher.hand_out(try_alloc_block(size, alignment, use, need), size);
  if (FBF_UNLIKELY(copy == nullptr)) {
    const bool can_stay =
        size <= old.bytes &&
        reinterpret_cast<uintptr_t>(old.start) % alignment == 0;
    return can_stay ? watcher.resize(old, size,
                                     [&] { return shrink_in_place(old, size); })
                    : nullptr;
  }
  const size_t kept = std::min(size, old.bytes);
  watcher.read(old, kept);
  std::memcpy(copy, old.start, kept);
  watcher.take_back(old);
  return copy;
}

template <class Watcher>
FBF_ALWAYS_INLINE void* resize_block(const LiveBlock& old, size_t size,
                                     size_t alignment, Watcher watcher) {
  const AtHome at_home(old.start, old.arena());
  const size_t reusable =
      old.kind == LiveBlock::kSlot ? 0 : std::min(old.bytes, size);
  return Shortage(size - reusable, size, alignment).persist([&](Need need) {
    return try_resize_block(old, size, alignment, need, watcher);
  });
}

}  // namespace fbf::internal

#endif  // FBF_LIB_BLOCKS_CONTENTS_H_
