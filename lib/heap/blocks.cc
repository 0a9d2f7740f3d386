#include "lib/heap/blocks.h"

#include <algorithm>
#include <cerrno>
#include <cstring>

#include "lib/heap/request.h"
#include "lib/heap/thread.h"
#include "lib/large/mapped_blocks.h"
#include "lib/large/run_blocks.h"
#include "lib/os/message.h"
#include "lib/os/sanitizer.h"
#include "lib/pages/runs.h"
#include "lib/pages/unmapped_chunks.h"
#include "lib/space/address_map.h"
#include "lib/trees/slots.h"
#include "lib/trees/tree_pool.h"

namespace fbf::internal {
namespace {

size_t usable_bytes(Entry entry) {
  return entry.is_tree() ? entry.tree().slot_size : entry.bytes();
}

// Aborts unless a live block starts at `block`.
Entry checked_entry(const void* block) {
  const Entry entry = AddressMap::find(block);
  switch (entry.kind()) {
    case Entry::kTree:
      checked_index(entry.tree(), block);
      return entry;
    case Entry::kRun:
    case Entry::kMapping:
      if (reinterpret_cast<uintptr_t>(block) % kGranule == 0) return entry;
      [[fallthrough]];
    case Entry::kInterior:
      os::report_misuse(os::Misuse::kInteriorPointer, block);
    case Entry::kFreed:
      os::report_misuse(os::Misuse::kDoubleFree, block);
    case Entry::kHeap:
    case Entry::kForeign:
      break;
  }
  os::report_misuse(os::Misuse::kForeignPointer, block);
}

// Memory changes size class as well as hands, so one key orders it all.
char hand_over_key;

void* announce_alloc(void* block, size_t size) {
  if (FBF_UNLIKELY(sanitizer::watches_blocks())) {
    sanitizer::acquire(&hand_over_key);
    const size_t usable = usable_bytes(AddressMap::find(block));
    sanitizer::unpoison_shared(block, usable);
    if (usable % sanitizer::kShadowed == 0) {
      sanitizer::poison(static_cast<char*>(block) + size, usable - size);
    }
  }
  return block;
}

void announce_free(void* block) {
  sanitizer::poison_shared(block, usable_bytes(checked_entry(block)));
  sanitizer::release(&hand_over_key);
}

char* try_alloc_large(size_t size, size_t alignment, Use use) {
  if (size > os::kMaxMapping) return nullptr;
  size = std::max<size_t>(size, 1);
  tick();
  if (size_t granules = granules_for(size, alignment);
      granules <= kMaxRunGranules) {
    const ThreadHeap heap;
    if (char* const run =
            heap ? heap->claim(granules, granules, use) : nullptr) {
      return alloc_run_block(run, size, alignment, use == Use::kSparse);
    }
    // Where there is no room for a region, there may be for the block alone.
    if (granules <= kWordBits) return nullptr;
  }
  return alloc_mapped_block(size, alignment, use);
}

// A block for sparse use is zeroed.
void* try_alloc_block(size_t size, size_t alignment, Use use) {
  const size_t size_class = class_for(size, alignment);
  if (size_class == kNoClass) return try_alloc_large(size, alignment, use);
  // A refill counts as a free, so that a thread that only allocates sweeps too.
  if (--thread_state.frees_to_tick < 0) tick();
  const ThreadHeap heap;
  if (!heap) return nullptr;
  return use == Use::kSparse ? heap->alloc_zeroed(size_class, size)
                             : heap->alloc(size_class);
}

FBF_NOINLINE void* retry_alloc_block(size_t size, size_t alignment, Use use) {
  void* block = nullptr;
  if (size <= os::kMaxMapping && alignment <= os::kMaxMapping) {
    trim_all();
    block = try_alloc_block(size, alignment, use);
    if (block == nullptr && unmap_free_chunks_if_limited()) {
      block = try_alloc_block(size, alignment, use);
    }
  }
  if (block != nullptr) return announce_alloc(block, size);
  errno = ENOMEM;
  return nullptr;
}

void* alloc_for(size_t size, size_t alignment, Use use) {
  void* const block = try_alloc_block(size, alignment, use);
  return FBF_LIKELY(block != nullptr) ? announce_alloc(block, size)
                                      : retry_alloc_block(size, alignment, use);
}

void free_slot(Tree& tree, void* block) {
  Heap* const heap = thread_state.heap;
  if (heap != nullptr && (heap->owns(tree) || heap->try_take_over(tree))) {
    thread_state.window = AddressMap::window_of(block);
    // The fast path may have declined only because a tick is due.
    if (!try_free(tree, block)) {
      heap->free(tree, block);
      tick_soon();
    }
  } else {
    free_remote(tree, block);
    tick_soon();
  }
  if (thread_state.frees_to_tick < 0) tick();
}

void free_large(char* block) {
  const Entry entry = checked_entry(block);
  if (entry.kind() == Entry::kMapping) {
    free_mapped_block(block, entry);
  } else if (Heap* const heap = thread_state.heap) {
    heap->keep_run(block, end_run_block(block, entry));
  } else {
    release_run(block, end_run_block(block, entry), Warmth::kWarm);
  }
  tick_soon();
  tick();
}

FBF_NOINLINE void free_any(void* block) noexcept {
  const Entry entry = AddressMap::find(block);
  if (FBF_UNLIKELY(sanitizer::watches_blocks()) && block != nullptr) {
    announce_free(block);
  }
  if (FBF_LIKELY(entry.is_tree())) {
    free_slot(entry.tree(), block);
  } else if (block != nullptr) {
    free_large(static_cast<char*>(block));
  } else if (thread_state.frees_to_tick < 0) {
    tick();
  }
}

// The tree that `block` is in, if another running thread owns it and the free
// needs nothing but a bit. That case is kept short, and clear of saved
// registers.
FBF_ALWAYS_INLINE Tree* plainly_remote_tree(const void* block) {
  const Entry entry = AddressMap::find(block);
  if (!entry.is_tree() || thread_state.frees_to_tick < 0 ||
      sanitizer::watches_blocks()) {
    return nullptr;
  }
  const Bins* const owner = entry.tree().owner.load(kRelaxed);
  return owner != nullptr && owner != thread_state.bins ? &entry.tree()
                                                        : nullptr;
}

FBF_ALWAYS_INLINE void free_plainly_remote(Tree& tree, void* block) {
  tick_soon();
  free_remote(tree, block, checked_index(tree, block));
}

FBF_NOINLINE void free_any_sized(void* block, size_t size) noexcept {
  if (block != nullptr) check_size(block, checked_entry(block), size);
  free_any(block);
}

// Returns null if the bytes have to be copied.
void* resize_without_copy(char* block, Entry entry, size_t size,
                          size_t alignment) {
  const size_t size_class = class_for(size, alignment);
  if (entry.is_tree()) {
    return size_class == entry.tree().size_class ? block : nullptr;
  }
  if (size_class != kNoClass || size > os::kMaxMapping) return nullptr;
  if (entry.kind() == Entry::kRun) {
    if (!resize_run_block(block, entry, size)) return nullptr;
    if (size < entry.bytes()) {
      sanitizer::poison(block + size, entry.bytes() - size);
    }
    return block;
  }
  return size > kMaxRunBytes ? resize_mapped_block(block, entry, size)
                             : nullptr;
}

}  // namespace

void* alloc_block(size_t size, size_t alignment) noexcept {
  return alloc_for(size, alignment, Use::kWritten);
}

void* alloc_zeroed_block(size_t size) noexcept {
  return alloc_for(size, kDefaultAlignment, Use::kSparse);
}

void* alloc_block_near(size_t size, size_t alignment,
                       const void* hint) noexcept {
  Heap* const heap = thread_state.heap;
  const Entry entry = AddressMap::find(hint);
  void* const block =
      heap != nullptr && entry.is_tree()
          ? heap->alloc_near(class_for(size, alignment), entry.tree(), hint)
          : nullptr;
  return block != nullptr ? announce_alloc(block, size)
                          : alloc_block(size, alignment);
}

void* resize_block(void* block, size_t size, size_t alignment) noexcept {
  if (block == nullptr) return alloc_block(size, alignment);
  const Entry entry = checked_entry(block);
  sanitizer::release(&hand_over_key);
  if (void* const resized = resize_without_copy(static_cast<char*>(block),
                                                entry, size, alignment)) {
    return announce_alloc(resized, size);
  }
  void* const copy =
      alloc_for(size, alignment, use_when_growing(usable_bytes(entry), size));
  if (copy == nullptr) return nullptr;
  const size_t kept = std::min(size, usable_bytes(entry));
  sanitizer::unpoison_shared(block, kept);
  std::memcpy(copy, block, kept);
  if (!try_free(block)) free_block(block);
  return copy;
}

void free_block(void* block) noexcept {
  Tree* const tree = plainly_remote_tree(block);
  tree != nullptr ? free_plainly_remote(*tree, block) : free_any(block);
}

void free_sized_block(void* block, size_t size) noexcept {
  Tree* const tree = plainly_remote_tree(block);
  tree != nullptr && tree->serves(size) ? free_plainly_remote(*tree, block)
                                        : free_any_sized(block, size);
}

size_t block_size(const void* block) noexcept {
  if (block == nullptr) return 0;
  const size_t bytes = usable_bytes(checked_entry(block));
  // The caller may now use all of it.
  sanitizer::unpoison_shared(block, bytes);
  return bytes;
}

bool owns_address(const void* address) noexcept {
  const Entry::Kind kind = AddressMap::find(address).kind();
  return kind != Entry::kForeign && kind != Entry::kHeap &&
         kind != Entry::kFreed;
}

}  // namespace fbf::internal
