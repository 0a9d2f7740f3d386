// Every oneTBB container under parallel load, with an over-aligned element.
// The load comes from std::thread, since ThreadSanitizer cannot see inside the
// scheduler of a prebuilt oneTBB.

#include "fbf/tbb.h"

#include <atomic>
#include <cstdint>
#include <functional>
#include <thread>
#include <type_traits>
#include <utility>
#include <vector>

#include "fbf/arena.h"
#include "gtest/gtest.h"

namespace {

constexpr int kThreads = 4;
constexpr int kItems = 4000;
constexpr int64_t kSum = int64_t{kItems} * (kItems - 1) / 2;

template <size_t Alignment>
struct alignas(Alignment) Item {
  bool operator==(const Item& other) const { return value == other.value; }
  bool operator<(const Item& other) const { return value < other.value; }
  struct Hash {
    size_t operator()(const Item& item) const { return item.value; }
  };

  int value;
};

// Calls visit(i) for each i below kItems, spread over new threads.
template <class Visit>
void in_parallel(Visit visit) {
  std::vector<std::thread> threads;
  threads.reserve(kThreads);
  for (int first = 0; first < kThreads; ++first) {
    threads.emplace_back([=] {
      for (int i = first; i < kItems; i += kThreads) visit(i);
    });
  }
  for (std::thread& thread : threads) thread.join();
}

template <class T>
int checked_value(const T& item) {
  EXPECT_TRUE(fbf::owns(&item));
  EXPECT_EQ(reinterpret_cast<uintptr_t>(&item) % alignof(T), 0U);
  return item.value;
}

template <class T>
int checked_value(const std::pair<const int, T>& entry) {
  return checked_value(entry.second);
}

template <class Container>
int64_t checked_sum(const Container& container) {
  int64_t sum = 0;
  for (const auto& item : container) sum += checked_value(item);
  return sum;
}

template <class Map>
void check_map() {
  Map map;
  in_parallel([&](int i) { map.insert({i, {i}}); });
  EXPECT_EQ(checked_sum(map), kSum);
}

template <class Set>
void check_set() {
  Set set;
  in_parallel([&](int i) { set.insert({i}); });
  EXPECT_EQ(checked_sum(set), kSum);
}

template <class Queue>
void check_queue() {
  Queue queue;
  std::atomic<int64_t> sum{0};
  const auto pop = [&](int) {
    typename Queue::value_type item = {};
    if (queue.try_pop(item)) sum += item.value;
  };
  in_parallel([&](int i) {
    queue.push({i});
    if (i % 3 == 0) pop(i);
  });
  EXPECT_GT(fbf::stats().live_bytes, size_t{kItems});
  in_parallel(pop);
  EXPECT_EQ(sum, kSum);
}

template <class T>
class Tbb : public testing::Test {
 protected:
  void TearDown() override { EXPECT_EQ(fbf::stats().live_bytes, 0U); }
};

using Items = testing::Types<Item<4>, Item<128>>;
TYPED_TEST_SUITE(Tbb, Items);

TYPED_TEST(Tbb, HashMapWithErasesFromOtherThreads) {
  fbf::concurrent_hash_map<int, TypeParam> map;
  // By lookup, since oneTBB's iterator trips UBSan on its own sentinel.
  const auto expect_items_from = [&](int first_key) {
    EXPECT_EQ(map.size(), size_t{kItems});
    in_parallel([&](int i) {
      typename decltype(map)::const_accessor entry;
      ASSERT_TRUE(map.find(entry, first_key + i));
      EXPECT_EQ(checked_value(*entry), i);
    });
  };
  in_parallel([&](int i) { map.insert({i, {i}}); });
  expect_items_from(0);
  in_parallel([&](int i) {
    EXPECT_TRUE(map.erase((i + 1) % kItems));
    map.insert({kItems + i, {i}});
  });
  expect_items_from(kItems);
}

// oneTBB 2021.8 puts the element 16 bytes into the node of these, whatever its
// alignment, so no allocator can give it more than that.
TEST(TbbUnordered, ContainersAlignUpTo16) {
  using T = Item<16>;
  check_map<fbf::concurrent_unordered_map<int, T>>();
  check_set<fbf::concurrent_unordered_set<T, T::Hash>>();
}

TYPED_TEST(Tbb, OrderedContainers) {
  check_map<fbf::concurrent_map<int, TypeParam>>();
  check_set<fbf::concurrent_set<TypeParam>>();
}

TEST(TbbOrdered, CacheAlignedAllocatorKeepsAStricterAlignment) {
  using T = Item<2 * fbf::kCacheAlignment>;
  check_set<
      tbb::concurrent_set<T, std::less<>, fbf::cache_aligned_allocator<T>>>();
}

// The aliases are the originals, on the public allocator.
static_assert(std::is_same_v<fbf::concurrent_set<Item<128>>::allocator_type,
                             fbf::allocator<Item<128>>>);

// The type is incomplete where it names the container.
template <template <class...> class Map>
struct alignas(64) MapNode {
  int value = 0;
  Map<int, MapNode> children;
};

template <class K, class V>
using Ordered = fbf::concurrent_map<K, V>;
template <class K, class V>
using OrderedMulti = fbf::concurrent_multimap<K, V>;

template <class Node>
void check_recursive_map() {
  Node root;
  Node* node = &root;
  for (int depth = 1; depth <= 20; ++depth) {
    node = &node->children.emplace(depth, Node()).first->second;
    node->value = depth;
    EXPECT_EQ(checked_value(*node), depth);
  }
}

TEST(TbbRecursive, NodesHoldContainersOfNodes) {
  check_recursive_map<MapNode<Ordered>>();
  check_recursive_map<MapNode<OrderedMulti>>();
}

TYPED_TEST(Tbb, Vector) {
  fbf::concurrent_vector<TypeParam> vector;
  in_parallel([&](int i) { vector.push_back({i}); });
  vector.shrink_to_fit();
  EXPECT_EQ(checked_sum(vector), kSum);
}

TYPED_TEST(Tbb, Queues) {
  check_queue<fbf::concurrent_queue<TypeParam>>();
  check_queue<fbf::concurrent_bounded_queue<TypeParam>>();
  check_queue<fbf::concurrent_priority_queue<TypeParam>>();
}

TYPED_TEST(Tbb, EnumerableThreadSpecific) {
  fbf::enumerable_thread_specific<TypeParam> sums(TypeParam{0});
  in_parallel([&](int i) { sums.local().value += i; });
  EXPECT_EQ(checked_sum(sums), kSum);
}

TEST(TbbMulti, ContainersWorkToo) {
  using T = Item<4>;
  check_map<fbf::concurrent_multimap<int, T>>();
  check_map<fbf::concurrent_unordered_multimap<int, T>>();
  check_set<fbf::concurrent_multiset<T>>();
  check_set<fbf::concurrent_unordered_multiset<T, T::Hash>>();
}

TEST(TbbInAnArena, EveryContainerKeepsAllItHasThere) {
  using T = Item<16>;
  using Entry = std::pair<const int, T>;
  using Entries = fbf::arena_allocator<Entry>;
  using Ts = fbf::arena_allocator<T>;
  using Wide = Item<128>;
  fbf::Arena arena;
  {
    tbb::concurrent_hash_map<int, T, tbb::tbb_hash_compare<int>, Entries>
        hash_map{Entries(arena)};
    tbb::concurrent_unordered_map<int, T, std::hash<int>, std::equal_to<>,
                                  Entries>
        unordered{Entries(arena)};
    tbb::concurrent_set<Wide, std::less<>, fbf::arena_allocator<Wide>> set{
        fbf::arena_allocator<Wide>(arena)};
    tbb::concurrent_vector<T, Ts> vector{Ts(arena)};
    tbb::concurrent_queue<T, Ts> queue{Ts(arena)};
    in_parallel([&](int i) {
      hash_map.insert({i, {i}});
      unordered.insert({i, {i}});
      set.insert({i});
      vector.push_back({i});
      queue.push({i});
    });
    EXPECT_EQ(hash_map.size(), size_t{kItems});
    EXPECT_EQ(queue.unsafe_size(), size_t{kItems});
    EXPECT_EQ(checked_sum(unordered) + checked_sum(set) + checked_sum(vector),
              3 * kSum);
    EXPECT_GT(arena.stats().live_blocks, size_t{3} * kItems);
    EXPECT_EQ(arena.stats().live_bytes, fbf::stats().live_bytes);
  }
  EXPECT_EQ(arena.stats().live_bytes, 0U);
}

}  // namespace
