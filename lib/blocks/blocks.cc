#include "lib/blocks/blocks.h"

#include <algorithm>
#include <cerrno>

#include "lib/blocks/prefault.h"
#include "lib/heap/supply.h"
#include "lib/heap/thread.h"
#include "lib/large/mapped_blocks.h"
#include "lib/large/mapping_cache.h"
#include "lib/large/run_blocks.h"
#include "lib/os/options.h"
#include "lib/os/pages.h"
#include "lib/space/granule_mapping.h"
#include "lib/space/runs.h"
#include "lib/sweep/sweep.h"
#include "lib/sweep/tick.h"
#include "lib/trees/listing.h"

namespace fbf::internal {
namespace {

bool is_prefaulting() { return get_option(Option::kPrefault) != 0; }

NewBlock try_alloc_large(size_t size, size_t alignment, Use use) {
  if (size > os::kMaxMapping) return {};
  size = std::max<size_t>(size, 1);
  size_t granules = granules_for(size, alignment);
  NewBlock block;
  if (granules > kMaxRunGranules) {
    block = alloc_mapped_block(size, alignment, use);
    if (block.start != nullptr && block.dirty_bytes < size) {
      note_growth(size - block.dirty_bytes);
    }
  } else if (char* const run =
                 claim_for_use(granules, granules, this_thread.heap)) {
    block = alloc_run_block(run, size, alignment, use);
  }
  tick();
  return block;
}

// Calls attempt(need), and again after giving back all that can be.
template <class Attempt>
FBF_NOINLINE NewBlock retry(size_t size, size_t alignment, Attempt attempt) {
  NewBlock block;
  if (size <= os::kMaxMapping && alignment <= os::kMaxMapping) {
    trim_all();
    block = attempt(Need::kLastResort);
    // Unless the memory limit is to blame, the kernel has refused a mapping.
    if (block.start == nullptr &&
        (get_option(Option::kMemoryLimit) == 0 ||
         os::address_space_is_limited()) &&
        unmap_clean_granules()) {
      block = attempt(Need::kLastResort);
    }
  }
  if (block.start == nullptr) errno = ENOMEM;
  return block;
}

template <class Attempt>
FBF_ALWAYS_INLINE NewBlock persist(size_t size, size_t alignment,
                                   Attempt attempt) {
  const NewBlock block = attempt(Need::kUsual);
  return FBF_LIKELY(block.start != nullptr) ? block
                                            : retry(size, alignment, attempt);
}

void free_slot(const LiveBlock& block) {
  const Entry& entry = Entry::of(block.start);
  Bin* const bin = entry.bin.load(kRelaxed);
  Heap* const heap = this_thread.heap;
  if (&Heap::of(bin) != heap) {
    // Whoever changed the owner last may have made its heap after this thread
    // got the block, so only the tree can lead there safely.
    if (heap == nullptr) {
      this_thread.heap_freed_into =
          &Heap::of(Tree::of(entry).owner.load(kAcquire)->bin);
    }
    free_remote(entry, block.index);
  } else if (!bin->push(block.start, block.mark())) {
    if (TreeHead* const tree = spill(entry, block.index, block.mark())) {
      heap->announce(static_cast<Tree&>(*tree));
    }
  }
}

FBF_NOINLINE void free_large(const LiveBlock& block) {
  if (block.kind == LiveBlock::kRun) {
    if (is_prefaulting()) prepare_run_for_trees(block.start, block.bytes);
    free_run_block(block.start, block.occupant);
  } else {
    const Mapping pages = end_mapped_block(block.mapped());
    cache_or_unmap(is_prefaulting() ? move_into_regions(pages) : pages);
  }
  tick();
}

// A slot is kept unless over half of it would be wasted, so that a block whose
// size swings around the edge of a class is not copied each time.
bool resize_slot(const LiveBlock& block, size_t size, size_t alignment) {
  if (size > block.bytes) return false;
  const bool exact = class_for(size, alignment) == block.occupant.size_class();
  if (!exact && (size <= block.bytes / 2 || block.bytes % alignment != 0))
    return false;
  const Mark mark = block.mark().load(kRelaxed);
  block.mark().store(exact ? mark & ~kShrunk : mark | kShrunk, kRelaxed);
  return true;
}

void* refill_bin(Bin& bin) noexcept {
  bin.undo_pop();
  Heap& heap = Heap::of(&bin);
  const auto size_class = static_cast<size_t>(&bin - heap.bins());
  void* const block = heap.refill(size_class, Need::kUsual);
  if (FBF_UNLIKELY(block == nullptr)) {
    return alloc_block(slot_size_of(size_class), 1, Use::kUnknown);
  }
  // Sampling has been turned on, and lib/watch has to count the allocations.
  if (FBF_UNLIKELY(get_option(Option::kSampleInterval) != 0)) {
    thread_state.size_limit = 0;
  }
  tick_if_due();
  return block;
}

void free_remote_inline(const Entry& entry, size_t index) noexcept {
  free_remote(entry, index);
  count_free(thread_state);
}

void free_remote_sized(const Entry& entry, size_t index, size_t size) noexcept {
  const size_t size_class =
      Occupant(entry.occupant.load(kRelaxed)).size_class();
  if (FBF_UNLIKELY(slot_size_of(size_class) - size > slack_of(size_class))) {
    LiveBlock::at(Tree::of(entry).slot(index)).check_size(size);
  }
  free_remote_inline(entry, index);
}

void announce_spill(TreeHead& tree) noexcept {
  this_thread.heap->announce(static_cast<Tree&>(tree));
  count_free(thread_state);
}

}  // namespace

const Continuations kContinuations = {refill_bin, free_remote_inline,
                                      free_remote_sized, announce_spill, tick};

void* alloc_block(size_t size, size_t alignment, Use use) noexcept {
  const size_t size_class = class_for(size, alignment);
  return persist(size, alignment,
                 [=](Need need) {
                   if (size_class == kNoClass)
                     return try_alloc_large(size, alignment, use);
                   tick_if_due();
                   const ThreadHeap heap;
                   return NewBlock{static_cast<char*>(
                       heap ? heap->alloc(size_class, need) : nullptr)};
                 })
      .start;
}

NewBlock alloc_block_to_clear(size_t size) noexcept {
  const size_t size_class = class_for(size, kDefaultAlignment);
  return persist(size, kDefaultAlignment, [=](Need need) {
    if (size_class == kNoClass)
      return try_alloc_large(size, kDefaultAlignment, Use::kSparse);
    count_call();
    const ThreadHeap heap;
    return heap ? heap->alloc_to_clear(size_class, need) : NewBlock();
  });
}

void* try_alloc_near(size_t size, size_t alignment, const void* hint) noexcept {
  Heap* const heap = this_thread.heap;
  return heap != nullptr ? heap->alloc_near(class_for(size, alignment), hint)
                         : nullptr;
}

void* resize_without_copy(const LiveBlock& block, size_t size,
                          size_t alignment) noexcept {
  if (block.kind == LiveBlock::kSlot) {
    return resize_slot(block, size, alignment) ? block.start : nullptr;
  }
  if (size > os::kMaxMapping) return nullptr;
  if (block.kind == LiveBlock::kMapping) {
    return size > kLargeBytes / 2 ? resize_mapped_block(block.mapped(), size)
                                  : nullptr;
  }
  if (size <= kMaxSlotSize / 2) return nullptr;
  if (resize_run_block(block.start, block.occupant, size)) return block.start;
  return block.bytes >= kLargeBytes
             ? move_run_block(block.start, block.occupant, size)
             : nullptr;
}

void* shrink_in_place(const LiveBlock& block, size_t size) noexcept {
  if (block.kind == LiveBlock::kSlot) {
    block.mark().store(block.mark().load(kRelaxed) | kShrunk, kRelaxed);
  } else if (block.kind == LiveBlock::kRun) {
    resize_run_block(block.start, block.occupant, size);
  } else {
    resize_mapped_block(block.mapped(), size);
  }
  return block.start;
}

void free_block(const LiveBlock& block) noexcept {
  if (FBF_UNLIKELY(block.kind != LiveBlock::kSlot)) return free_large(block);
  free_slot(block);
  count_call();
}

size_t trim_all() noexcept { return sweep_everything(this_thread.heap); }

}  // namespace fbf::internal
