#include "lib/blocks/blocks.h"

#include <algorithm>

#include "lib/blocks/prefault.h"
#include "lib/blocks/shortage.h"
#include "lib/heap/commons.h"
#include "lib/heap/supply.h"
#include "lib/heap/thread.h"
#include "lib/large/mapped_blocks.h"
#include "lib/large/mapping_cache.h"
#include "lib/large/run_blocks.h"
#include "lib/os/options.h"
#include "lib/os/pages.h"
#include "lib/pages/accounts.h"
#include "lib/space/runs.h"
#include "lib/sweep/sweep.h"
#include "lib/sweep/tick.h"
#include "lib/trees/listing.h"

namespace fbf::internal {
namespace {

bool is_prefaulting() { return get_option(Option::kPrefault) != 0; }

NewBlock try_alloc_large(size_t size, size_t alignment, Use use, Need need) {
  if (size > os::kMaxMapping) return {};
  Heap* const heap = this_thread.heap;
  const bool has_lead = need == Need::kUsual && gets_a_lead(size, alignment);
  if (heap != nullptr && has_lead) {
    if (char* const block = heap->runs().try_refit(size)) return {block, size};
  }
  // Without its lead it has to be as large as it would have been with one.
  const size_t span = has_lead ? size + kMinPage
                      : gets_a_lead(size, alignment)
                          ? usable_size_for(size, alignment)
                          : std::max<size_t>(size, 1);
  ArenaState* const arena = arena_in_force();
  if (!fits_the_arena(arena, span)) return {};
  RunWanted wanted = {divide_up(span, kGranule)};
  wanted.step = divide_up(alignment, kGranule);
  wanted.used_bytes = span;
  wanted.use = use_in(arena, use);
  NewBlock pages;
  size_t lead = 0;
  if (needs_a_mapping(span, alignment)) {
    pages = alloc_mapped_block(span, alignment, use, arena);
  } else if (char* const run = claim_for_use(wanted, heap)) {
    lead = has_lead ? lead_at(run) : 0;
    pages = alloc_run_block(run, span, lead, use, arena);
    if (heap != nullptr && arena == nullptr && has_lead && !is_prefaulting())
      heap->runs().remember(run, span);
  }
  if (pages.start == nullptr) return {};
  tick_after_large(-static_cast<ptrdiff_t>(span), pages.dirty_bytes < span);
  return {pages.start + lead, std::max(pages.dirty_bytes, lead) - lead};
}

// Returns take(heap) for the heap that serves this thread and class.
template <class Take>
FBF_ALWAYS_INLINE auto take_slot(size_t size_class, Take take) {
  count_call();
  const ThreadHeap own;
  if (FBF_UNLIKELY(!own)) return decltype(take(*own))();
  if (FBF_UNLIKELY(own->state_of(size_class) == nullptr) &&
      own->arena() == nullptr) {
    if (const CommonHeap common(*own, size_class); common) return take(*common);
  }
  return take(*own);
}

// Returns where its first page now is, or null.
char* resize_pages(const LiveBlock& block, size_t size, bool may_move,
                   Need need) {
  if (size > os::kMaxMapping) return nullptr;
  const size_t span = block.span_for(size);
  if (block.kind == LiveBlock::kMapping) {
    return size > kLargeBytes / 2 && (may_move || size <= block.bytes)
               ? resize_mapped_block(block.mapped(), span)
               : nullptr;
  }
  if (size <= kMaxSlotSize / 2) return nullptr;
  char* const run = block.first_page();
  if (resize_run_block(run, block.occupant, span)) return run;
  // A shorter one is copied, unless there is no room for that.
  const bool moves = block.bytes >= kLargeBytes ||
                     (need == Need::kLastResort && block.bytes > kGranule &&
                      size > kLargeBytes / 2);
  return may_move && moves ? move_run_block(run, block.occupant, span)
                           : nullptr;
}

void* resize_large(const LiveBlock& block, size_t size, bool may_move,
                   Need need) {
  char* const pages = resize_pages(block, size, may_move, need);
  if (pages == nullptr) return nullptr;
  // Most calls stay within the block's last page, and do nothing.
  if (block.bytes - size >= kGranule) {
    tick_after_large(static_cast<ptrdiff_t>(block.bytes - size),
                     size > block.bytes);
  }
  return pages + block.lead();
}

// Returns whether the slot has gone on the bin.
bool free_slot(const LiveBlock& block) {
  const Entry& entry = Entry::of(block.start);
  Bin* const bin = entry.bin.load(kRelaxed);
  Heap* const heap = this_thread.heap;
  if (&Heap::of(bin) != heap) {
    // Whoever changed the owner last may have made its heap after this thread
    // got the block, so only the tree can lead there safely.
    if (heap == nullptr)
      prefer_heap(Heap::of(Tree::of(entry).owner.load(kAcquire)->bin));
    free_remote(entry, block.index);
  } else if (bin->push(block.start, block.mark())) {
    return true;
  } else if (TreeHead* const tree = spill(entry, block.index, block.mark())) {
    heap->announce(static_cast<Tree&>(*tree));
  }
  return false;
}

FBF_NOINLINE void free_large(const LiveBlock& block) {
  if (block.kind == LiveBlock::kRun) {
    char* const run = block.first_page();
    if (is_prefaulting()) prepare_run_for_trees(run, block.occupant.bytes());
    if (try_hold_run(run, block.occupant)) return count_call();
    free_run_block(run, block.occupant);
  } else {
    const Mapping pages = end_mapped_block(block.mapped());
    cache_or_unmap(is_prefaulting() ? move_into_regions(pages) : pages);
  }
  tick_after_large(static_cast<ptrdiff_t>(block.bytes));
}

// A slot is kept unless over a sixth of it would be wasted. That is more than a
// step between classes, so a block whose size swings around the edge of one is
// not copied each time.
bool resize_slot(const LiveBlock& block, size_t size, size_t alignment) {
  if (size > block.bytes) return false;
  const bool exact = class_for(size, alignment) == block.occupant.size_class();
  const size_t most_wasted = std::max(block.bytes / 6, 2 * kDefaultAlignment);
  if (!exact &&
      (block.bytes - size > most_wasted || block.bytes % alignment != 0))
    return false;
  const Mark mark = block.mark().load(kRelaxed);
  block.mark().store(exact ? mark & ~kShrunk : mark | kShrunk, kRelaxed);
  return true;
}

void* refill_bin(Bin& bin) noexcept {
  bin.undo_pop();
  Heap& heap = Heap::of(&bin);
  const auto size_class = static_cast<size_t>(&bin - heap.bins());
  void* block = FBF_LIKELY(heap.state_of(size_class) != nullptr)
                    ? heap.refill(size_class, Need::kUsual)
                    : nullptr;
  if (FBF_UNLIKELY(block == nullptr)) {
    block = alloc_block(slot_size_of(size_class), alignment_of(size_class),
                        Use::kUnknown);
  }
  // Sampling has been turned on, and lib/watch has to count the allocations.
  if (FBF_UNLIKELY(get_option(Option::kSampleInterval) != 0)) {
    thread_state.size_limit = 0;
  }
  tick_if_due();
  return block;
}

FBF_NOINLINE void free_remote_and_tick(const Entry& entry, size_t index) {
  // The tree may be retired as soon as the slot is free.
  const size_t bytes =
      slot_size_of(Occupant(entry.occupant.load(kRelaxed)).size_class());
  free_remote(entry, index);
  tick(bytes);
}

void free_remote_inline(const Entry& entry, size_t index) noexcept {
  if (count_free(thread_state)) return free_remote_and_tick(entry, index);
  free_remote(entry, index, [](Tree& tree, Word freed) {
    if (Heap* const heap = this_thread.heap) heap->adopt_for_reuse(tree, freed);
  });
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
  count_call();
}

}  // namespace

const Continuations kContinuations = {refill_bin, free_remote_inline,
                                      free_remote_sized, announce_spill, tick};

void* try_alloc_block(size_t size, size_t alignment, Use use,
                      Need need) noexcept {
  const size_t size_class = class_for(size, alignment);
  if (size_class == kNoClass)
    return try_alloc_large(size, alignment, use, need).start;
  return take_slot(size_class, [&](Heap& heap) {
    void* const block = heap.alloc(size_class, need);
    // class_for() has noted the padding, so the inline paths can take the next.
    if (Bin& bin = heap.bins()[size_class]; !bin.serves(size))
      bin.slack = bin.slot_size;
    return block;
  });
}

void* alloc_block(size_t size, size_t alignment, Use use) noexcept {
  return Shortage(size, size, alignment).persist([=](Need need) {
    return try_alloc_block(size, alignment, use, need);
  });
}

NewBlock alloc_block_to_clear(size_t size) noexcept {
  const size_t size_class = class_for(size, kDefaultAlignment);
  NewBlock block;
  Shortage(size, size, kDefaultAlignment).persist([&](Need need) {
    block = size_class == kNoClass
                ? try_alloc_large(size, kDefaultAlignment, Use::kSparse, need)
                : take_slot(size_class, [&](Heap& heap) {
                    return heap.alloc_to_clear(size_class, need);
                  });
    return block.start;
  });
  return block;
}

void* try_alloc_near(size_t size, size_t alignment, const void* hint) noexcept {
  Heap* const heap = this_thread.heap;
  const size_t size_class = class_for(size, alignment);
  return heap != nullptr && size_class != kNoClass
             ? heap->alloc_near(size_class, hint)
             : nullptr;
}

void* resize_without_copy(const LiveBlock& block, size_t size, size_t alignment,
                          Need need) noexcept {
  if (block.kind == LiveBlock::kSlot) {
    return resize_slot(block, size, alignment) ? block.start : nullptr;
  }
  if (reinterpret_cast<uintptr_t>(block.start) % alignment != 0) return nullptr;
  // The kernel keeps no more than the offset in a page.
  return resize_large(block, size, /*may_move=*/alignment <= kMinPage, need);
}

void* resize_in_place(const LiveBlock& block, size_t size) noexcept {
  void* const start =
      block.kind == LiveBlock::kSlot
          ? nullptr
          : resize_large(block, size, /*may_move=*/false, Need::kUsual);
  return start == nullptr && size <= block.bytes ? shrink_in_place(block, size)
                                                 : start;
}

void* shrink_in_place(const LiveBlock& block, size_t size) noexcept {
  if (block.kind == LiveBlock::kSlot) {
    block.mark().store(block.mark().load(kRelaxed) | kShrunk, kRelaxed);
  } else if (block.kind == LiveBlock::kRun) {
    resize_run_block(block.first_page(), block.occupant, block.span_for(size));
  } else {
    resize_mapped_block(block.mapped(), block.span_for(size));
  }
  return block.start;
}

void free_block(const LiveBlock& block) noexcept {
  if (FBF_UNLIKELY(block.kind != LiveBlock::kSlot)) return free_large(block);
  count_call(free_slot(block) ? 0 : block.bytes);
}

FBF_NOINLINE size_t trim_all() noexcept {
  return sweep_everything(this_thread.heap);
}

// The time stands still, so that what other threads free meanwhile is not due.
FBF_NOINLINE void sweep_what_is_due() noexcept {
  const uint64_t now_ms = os::now_ms();
  do {
    sweep_if_due(take_reading(now_ms), this_thread.heap);
  } while (sweep_is_under_way());
}

FBF_NOINLINE bool flush_thread() noexcept {
  return this_thread.heap != nullptr && this_thread.heap->flush_all();
}

size_t usable_size_for(size_t size, size_t alignment) noexcept {
  if (size > os::kMaxMapping || alignment >= os::kMaxMapping) return 0;
  size = std::max<size_t>(size, 1);
  if (fits_a_slot(size, alignment))
    return slot_size_of(class_of(round_up(size, alignment), alignment));
  if (needs_a_mapping(size, alignment)) return mapped_bytes_for(size, 0);
  const size_t padding = gets_a_lead(size, alignment) ? kMinPage : 0;
  return round_up(size + padding, os::page_size()) - padding;
}

}  // namespace fbf::internal
