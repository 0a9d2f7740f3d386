// Heaps that belong to no thread, against a set of the slots that are live.

#include "lib/heap/heap.h"

#include <algorithm>
#include <random>
#include <set>
#include <vector>

#include "gtest/gtest.h"
#include "lib/heap/bin_theft.h"

namespace fbf::internal {
namespace {

void free_remotely(void* slot) {
  const Entry& entry = Entry::of(slot);
  free_remote(entry, entry.index_of(slot));
}

std::vector<void*> take(Heap& heap, size_t size, size_t count) {
  std::vector<void*> slots(count);
  for (void*& slot : slots) slot = heap.alloc(class_of(size), Need::kUsual);
  return slots;
}

TEST(Heap, NoSlotHasTwoOwnersThroughFreesFlushesAndThefts) {
  Heap* const heaps[] = {Heap::acquire(nullptr), Heap::acquire(nullptr)};
  std::mt19937 random(1);
  std::set<void*> live;
  std::vector<void*> order;
  for (int step = 0; step < 20'000; ++step) {
    Heap& heap = *heaps[random() % 2];
    const unsigned choice = random() % 100;
    if (choice == 0) {
      heap.flush_all();
    } else if (choice == 1) {
      Theft().add(heap);
      for (size_t size_class = 1; size_class < kClassCount; ++size_class) {
        if (heap.state_of(size_class) == nullptr) continue;
        const Bin& bin = heap.bins()[size_class];
        ASSERT_EQ(heap.state_of(size_class)->stack() + stolen_slots(bin),
                  reinterpret_cast<HeldSlot*>(bin.top.load(kRelaxed)));
      }
    } else if (choice < 52 || order.empty()) {
      order.push_back(take(heap, size_t{48} << random() % 3 * 4, 1)[0]);
      ASSERT_TRUE(order.back() != nullptr && live.insert(order.back()).second);
    } else {
      std::swap(order[random() % order.size()], order.back());
      free_remotely(order.back());
      live.erase(order.back());
      order.pop_back();
    }
  }
  for (Heap* const heap : heaps) heap->release();
}

TEST(Heap, AdoptsTheTreesOfOneThatWasReleased) {
  Heap& first = *Heap::acquire(nullptr);
  Heap& second = *Heap::acquire(nullptr);
  const std::vector<void*> slots = take(first, 512, 1024);
  std::for_each(slots.begin(), slots.end(), free_remotely);
  first.release();
  EXPECT_EQ(take(second, 512, slots.size()), slots);
  EXPECT_EQ(Heap::acquire(&first), &first);
  EXPECT_NE(Heap::acquire(&second), &second) << "It is in use.";
}

}  // namespace
}  // namespace fbf::internal
