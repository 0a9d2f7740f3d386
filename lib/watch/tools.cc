#include "lib/watch/tools.h"

#include "lib/blocks/blocks.h"
#include "lib/heap/thread.h"
#include "lib/os/options.h"
#include "lib/os/sanitizer.h"
#include "lib/space/observer.h"
#include "lib/watch/heaptrack.h"
#include "lib/watch/memcheck_heap.h"

namespace fbf::internal {
namespace {

// Memory changes size class as well as hands, so one key orders it all.
char hand_over_key;

bool sees_every_call() {
  return (tools::present.load(kRelaxed) & tools::kSeeEveryCall) != 0;
}

void announce(const LiveBlock& block, size_t size) {
  if (!sees_every_call()) return;
  heaptrack::report_alloc(block.start, size);
  sanitizer::acquire(&hand_over_key);
  sanitizer::unpoison_shared(block.start, block.bytes);
  if (block.bytes % sanitizer::kShadowed == 0) {
    sanitizer::poison(block.start + size, block.bytes - size);
  }
}

}  // namespace

void on_mapping(char* start, size_t bytes, size_t used) noexcept {
  sanitizer::poison(start + used, bytes - used);
  sanitizer::add_roots(start, bytes);
}

// The roots stay. LeakSanitizer aborts unless they go in the very ranges in
// which they came, and it skips whatever part of them is not mapped.
void on_unmapping(char* start, size_t bytes) noexcept {
  sanitizer::unpoison(start, bytes);
}

namespace tools {

Atomic<Tools> present{kUndetected};

Tools detect() {
  Tools known = present.load(kRelaxed);
  if ((known & kUndetected) == 0) return known;
  Tools found = get_option(Option::kSampleInterval) != 0 ? kProfiler : 0;
  if (memcheck_heap::connect()) found |= kMemcheck;
  if (sanitizer::watches_blocks() || heaptrack::is_running()) {
    found |= kSeeEveryCall;
  }
  while (!present.compare_exchange_strong(known, found | (known & kProfiler),
                                          kRelaxed)) {
  }
  return found;
}

void open_unwatched_paths(const void* block) {
  if (sees_every_call()) return;
  open_fast_paths(block, kContinuations);
  sampling::close_inline_alloc_if_on();
}

void on_alloc(const LiveBlock& block, size_t size) {
  announce(block, size);
  sampling::on_alloc(block, size);
}

// The size that was asked for is not known, so all that is usable may move.
void on_replacement(const LiveBlock& old, const LiveBlock& block) {
  announce(block, block.bytes);
  sampling::on_replacement(old, block);
}

sampling::Held before_resize(const LiveBlock& block, size_t size) {
  // Shrinking cannot fail, and what it frees may at once serve another thread.
  if (size < block.bytes && block.kind != LiveBlock::kSlot) {
    sanitizer::poison(block.start + size, block.bytes - size);
  }
  sanitizer::release(&hand_over_key);
  return sampling::hold(block);
}

void on_resize(sampling::Held sample, const LiveBlock& old,
               const LiveBlock& block, size_t size) {
  heaptrack::report_free(old.start);
  announce(block, size);
  sampling::on_resize(sample, old, block, size);
}

void on_use_of(const LiveBlock& block, size_t bytes) {
  sanitizer::unpoison_shared(block.start, bytes);
}

void on_free(const LiveBlock& block) {
  sampling::on_free(block);
  if (!sees_every_call()) return;
  heaptrack::report_free(block.start);
  sanitizer::poison_shared(block.start, block.bytes);
  sanitizer::release(&hand_over_key);
}

}  // namespace tools
}  // namespace fbf::internal
