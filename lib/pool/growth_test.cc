// A growing pool stays exact wherever its segments come to lie.

#include <cstdint>
#include <cstring>
#include <iterator>
#include <random>
#include <set>
#include <vector>

#include "fbf/pool.h"
#include "gtest/gtest.h"
#include "lib/os/pages.h"

namespace fbf {
namespace {

namespace os = internal::os;

constexpr size_t kSlotSize = 200;

char* nearest(const std::set<char*>& vacant, char* hint) {
  const auto above = vacant.lower_bound(hint);
  if (above == vacant.begin()) return *above;
  char* below = *std::prev(above);
  return above == vacant.end() || hint - below < *above - hint ? below : *above;
}

// Fills the pool until it has grown, and then to its new capacity.
template <class AnyPool>
void grow_once(AnyPool& pool, std::vector<char*>& live) {
  const size_t old = live.size();
  do {
    live.push_back(static_cast<char*>(pool.alloc()));
    ASSERT_EQ(live.back(), live[old] + (live.size() - 1 - old) * kSlotSize);
    std::memset(live.back(), 1, kSlotSize);
  } while (pool.size() < pool.capacity());
}

// Frees and allocates at random, and leaves the pool full again.
template <class AnyPool>
void compare_with_set(AnyPool& pool, std::vector<char*>& live) {
  const std::vector<char*> slots = live;
  std::mt19937_64 random(live.size());
  std::set<char*> vacant;
  for (int step = 0; step < 3000 || !vacant.empty(); ++step) {
    const bool frees = random() % 4 < (step / 30 % 2 == 0 ? 3U : 1U);
    if (vacant.empty() || (step < 3000 && frees && !live.empty())) {
      std::swap(live[random() % live.size()], live.back());
      pool.free(live.back());
      vacant.insert(live.back());
      live.pop_back();
      continue;
    }
    char* hint = random() % 2 == 0 ? slots[random() % slots.size()] : nullptr;
    live.push_back(nearest(vacant, hint));
    vacant.erase(live.back());
    ASSERT_EQ(hint == nullptr ? pool.alloc() : pool.alloc_near(hint + 9),
              live.back());
  }
  std::vector<char*> visited;
  pool.for_each(
      [&](void* slot) { visited.push_back(static_cast<char*>(slot)); });
  const std::set<char*> sorted(slots.begin(), slots.end());
  ASSERT_TRUE(visited == std::vector<char*>(sorted.begin(), sorted.end()));
}

template <class AnyPool>
class Growth : public testing::Test {};
using Both = testing::Types<Pool, ConcurrentPool>;
TYPED_TEST_SUITE(Growth, Both);

TYPED_TEST(Growth, IsExactWithAndWithoutRoomAbove) {
  const size_t page = os::page_size();
  TypeParam pool(kSlotSize);
  std::vector<char*> live;
  char* obstacle = nullptr;
  for (int round = 0; round < 8 && !this->HasFailure(); ++round) {
    SCOPED_TRACE(round);
    grow_once(pool, live);
    if (round == 1) {
      const auto end = reinterpret_cast<uintptr_t>(live.back() + kSlotSize);
      obstacle = reinterpret_cast<char*>(internal::round_up(end, page));
      // If this fails, something else is in the way already.
      if (os::map_at(obstacle, page) != os::Placement::kDone) {
        obstacle = nullptr;
      }
    } else if (round == 5 && obstacle != nullptr) {
      EXPECT_FALSE(pool.owns(obstacle));
      os::unmap(obstacle, page);
    }
    compare_with_set(pool, live);
  }
}

TYPED_TEST(Growth, RefusalByTheOsLosesNothing) {
  TypeParam pool(os::kMaxMapping);
  void* slot = nullptr;
  // No address space holds two of these.
  for (int i = 0; i < 2; ++i) slot = pool.alloc();
  EXPECT_EQ(slot, nullptr);
  EXPECT_EQ(pool.size(), pool.capacity());
}

}  // namespace
}  // namespace fbf
