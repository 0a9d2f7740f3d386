#include "lib/watch/sampling.h"

#include "fbf/internal/bits.h"
#include "lib/heap/thread.h"

namespace fbf::internal::sampling {

void close_inline_alloc_if_on() {
  Heap* const heap = this_thread.heap;
  if (heap != nullptr &&
      profile::follow_interval(heap->annex<profile::Countdown>())) {
    thread_state.size_limit = 0;
  }
}

void on_alloc(const LiveBlock& block, size_t size) {
  // A new countdown is as fair as an old one, for a thread that has no heap.
  profile::Countdown fresh = {};
  Heap* const heap = this_thread.heap;
  auto& countdown = heap != nullptr ? heap->annex<profile::Countdown>() : fresh;
  if (profile::count_block(countdown, block.start, size) &&
      block.kind == LiveBlock::kSlot) {
    block.mark().store(block.mark().load(kRelaxed) | kSampled, kRelaxed);
  }
}

void on_replacement(const LiveBlock& old, const LiveBlock& block) {
  const Held held = hold(old);
  if (!held) return;
  profile::Sample sample;
  held.read(sample);
  held.put_back();
  if (profile::keep_sample(block.start, sample)) {
    block.mark().store(block.mark().load(kRelaxed) | kSampled, kRelaxed);
  }
}

// The free itself replaces the mark.
void on_free(const LiveBlock& block) {
  if (const Held sample = hold(block)) sample.erase();
}

Held hold(const LiveBlock& block) {
  return block.kind != LiveBlock::kSlot ||
                 (block.mark().load(kRelaxed) & kSampled) != 0
             ? profile::samples.hold(block.start)
             : Held();
}

// A block keeps its chance of being a sample until it moves or its size passes
// a power of two, and then counts as new. So a buffer that creeps upward is not
// unwound at each step, and no sample grows out of proportion to what it stands
// for.
void on_resize(Held sample, const LiveBlock& old, const LiveBlock& block,
               size_t size) {
  if (block.start != old.start ||
      highest_bit(old.bytes) != highest_bit(block.bytes)) {
    if (sample) sample.erase();
    on_alloc(block, size);
  } else if (sample) {
    sample.set_size(size);
    sample.put_back();
  }
}

}  // namespace fbf::internal::sampling
