#include "lib/blocks/blocks.h"

#include <algorithm>
#include <cerrno>

#include "lib/blocks/prefault.h"
#include "lib/blocks/shortage.h"
#include "lib/heap/supply.h"
#include "lib/heap/thread.h"
#include "lib/large/mapped_blocks.h"
#include "lib/large/mapping_cache.h"
#include "lib/large/run_blocks.h"
#include "lib/os/options.h"
#include "lib/os/pages.h"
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
  RunWanted wanted = {divide_up(size, kGranule)};
  wanted.step = divide_up(alignment, kGranule);
  wanted.used_bytes = size;
  NewBlock block;
  if (needs_a_mapping(size, alignment)) {
    block = alloc_mapped_block(size, alignment, use);
    if (block.start != nullptr && block.dirty_bytes < size) {
      note_growth(size - block.dirty_bytes);
    }
  } else if (char* const run = claim_for_use(wanted, this_thread.heap)) {
    block = alloc_run_block(run, size, use);
  }
  if (block.start != nullptr) tick();
  return block;
}

// Returns the block that attempt(need) gives, or sets errno.
template <class Attempt>
FBF_ALWAYS_INLINE NewBlock insist(size_t size, size_t alignment,
                                  Attempt attempt) {
  NewBlock block;
  if (!Shortage(size, size, alignment).persist([&](Need need) {
        block = attempt(need);
        return block.start != nullptr;
      })) {
    errno = ENOMEM;
  }
  return block;
}

void* resize_large(const LiveBlock& block, size_t size, Need need) {
  if (size > os::kMaxMapping) return nullptr;
  if (block.kind == LiveBlock::kMapping) {
    return size > kLargeBytes / 2 ? resize_mapped_block(block.mapped(), size)
                                  : nullptr;
  }
  if (size <= kMaxSlotSize / 2) return nullptr;
  if (resize_run_block(block.start, block.occupant, size)) return block.start;
  // A shorter one is copied, unless there is no room for that.
  const bool moves = block.bytes >= kLargeBytes ||
                     (need == Need::kLastResort && block.bytes > kGranule &&
                      size > kLargeBytes / 2);
  return moves ? move_run_block(block.start, block.occupant, size) : nullptr;
}

void free_slot(const LiveBlock& block) {
  const Entry& entry = Entry::of(block.start);
  Bin* const bin = entry.bin.load(kRelaxed);
  Heap* const heap = this_thread.heap;
  if (&Heap::of(bin) != heap) {
    // Whoever changed the owner last may have made its heap after this thread
    // got the block, so only the tree can lead there safely.
    if (heap == nullptr) {
      prefer_heap(Heap::of(Tree::of(entry).owner.load(kAcquire)->bin));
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

void* try_alloc_block(size_t size, size_t alignment, Use use,
                      Need need) noexcept {
  const size_t size_class = class_for(size, alignment);
  if (size_class == kNoClass)
    return try_alloc_large(size, alignment, use).start;
  tick_if_due();
  const ThreadHeap heap;
  return heap ? heap->alloc(size_class, need) : nullptr;
}

void* alloc_block(size_t size, size_t alignment, Use use) noexcept {
  const auto attempt = [=](Need need) {
    return NewBlock{
        static_cast<char*>(try_alloc_block(size, alignment, use, need))};
  };
  return insist(size, alignment, attempt).start;
}

NewBlock alloc_block_to_clear(size_t size) noexcept {
  const size_t size_class = class_for(size, kDefaultAlignment);
  return insist(size, kDefaultAlignment, [=](Need need) {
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

void* resize_without_copy(const LiveBlock& block, size_t size, size_t alignment,
                          Need need) noexcept {
  if (block.kind == LiveBlock::kSlot) {
    return resize_slot(block, size, alignment) ? block.start : nullptr;
  }
  const size_t committed = committed_bytes.value();
  void* const start = resize_large(block, size, need);
  if (const size_t now = committed_bytes.value();
      start != nullptr && now > committed) {
    note_growth(now - committed);
    tick();
  }
  return start;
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

FBF_NOINLINE size_t trim_all() noexcept {
  return sweep_everything(this_thread.heap);
}

}  // namespace fbf::internal
