#include "lib/heap/commons.h"

#include "lib/os/clock.h"
#include "lib/os/options.h"
#include "lib/space/region.h"

namespace fbf::internal {
namespace {

constexpr size_t kCommons = 16;

// Smaller blocks would often share a cache line with another thread's, so for
// those the threads spread over a few heaps.
constexpr size_t kSpreadBytes = 2 * kCacheLine;
constexpr size_t kSpreadHeaps = 4;

struct alignas(kCacheLine) Place {
  // Null until the heap is first needed, and in_use() while a thread has it.
  // Written by that thread. The release that puts the heap back pairs with the
  // acquire that takes it, and hands over all of it.
  Atomic<Heap*> heap;
};

Place places[kCommons];

Heap* in_use() { return reinterpret_cast<Heap*>(places); }

}  // namespace

CommonHeap::CommonHeap(Heap& own, size_t size_class) : own_(own) {
  // A real-time thread must not come to make a heap for others.
  if (Heap::count() <= Rarity::kMostFewHeaps ||
      get_option(Option::kPrefault) != 0 ||
      !own.pace().allows_use(Heap::count(), os::now_ms())) {
    return;
  }
  const size_t first = slot_size_of(size_class) < kSpreadBytes
                           ? granule_number(&own) % kSpreadHeaps
                           : 0;
  for (size_t tries = 0; tries < kCommons && place_ == nullptr; ++tries) {
    Atomic<Heap*>& place = places[(first + tries) % kCommons].heap;
    if (place.load(kRelaxed) == in_use()) continue;
    Heap* const heap = place.exchange(in_use(), kAcquire);
    if (heap == in_use()) continue;
    place_ = &place;
    heap_ = heap != nullptr ? heap : Heap::acquire(nullptr);
  }
  if (heap_ != nullptr) heap_->note_tick(0);
}

CommonHeap::~CommonHeap() {
  if (heap_ != nullptr) own_.take_news(*heap_);
  if (place_ != nullptr) place_->store(heap_, kRelease);
}

}  // namespace fbf::internal
