#include "fbf/absl.h"

#include <cstdint>
#include <functional>
#include <random>
#include <set>
#include <string>
#include <type_traits>
#include <utility>

#include "fbf/arena.h"
#include "gtest/gtest.h"

namespace {

struct alignas(64) Wide {};

int key_of(int key) { return key; }
template <class Value>
int key_of(const std::pair<const int, Value>& entry) {
  return entry.first;
}

template <class Container>
void insert(Container& container, int key) {
  if constexpr (std::is_same_v<typename Container::value_type, int>) {
    container.insert(key);
  } else {
    container.emplace(key, typename Container::mapped_type());
  }
}

template <class Container, class Model = std::set<int>>
void compare_with_model() {
  const size_t live = fbf::stats().live_bytes;
  {
    Container container;
    Model model;
    std::minstd_rand random(1);
    for (int step = 0; step < 5000; ++step) {
      const auto key = static_cast<int>(random() % 1000);
      if (step % 3 == 0) {
        ASSERT_EQ(container.erase(key), model.erase(key));
      } else {
        insert(container, key);
        model.insert(key);
      }
    }
    ASSERT_EQ(container.size(), model.size());
    for (const auto& entry : container) {
      ASSERT_EQ(container.count(key_of(entry)), model.count(key_of(entry)));
      ASSERT_TRUE(fbf::owns(&entry));
      ASSERT_EQ(reinterpret_cast<uintptr_t>(&entry) % alignof(decltype(entry)),
                0U);
    }
  }
  EXPECT_EQ(fbf::stats().live_bytes, live);
}

TEST(Abseil, FlatContainers) {
  compare_with_model<fbf::flat_hash_map<int, Wide>>();
  compare_with_model<fbf::flat_hash_set<int>>();
}

TEST(Abseil, NodeContainers) {
  compare_with_model<fbf::node_hash_map<int, Wide>>();
  compare_with_model<fbf::node_hash_set<int>>();
}

TEST(Abseil, BtreeContainers) {
  compare_with_model<fbf::btree_map<int, Wide>>();
  compare_with_model<fbf::btree_set<int>>();
  compare_with_model<fbf::btree_multimap<int, Wide>, std::multiset<int>>();
  compare_with_model<fbf::btree_multiset<int>, std::multiset<int>>();
}

TEST(Abseil, LooksStringsUpByView) {
  const fbf::flat_hash_set<std::string> words = {"one"};
  EXPECT_TRUE(words.contains(absl::string_view("one")));
}

template <template <class...> class Map, class... Policies>
void fill_in_an_arena() {
  using Entries = fbf::arena_allocator<std::pair<const int, Wide>>;
  fbf::Arena arena;
  Map<int, Wide, Policies..., Entries> map{Entries(arena)};
  for (int key = 0; key < 1000; ++key) insert(map, key);
  const auto copy = map;
  for (const auto& entry : copy) {
    ASSERT_EQ(fbf::Arena::of(&entry), &arena);
    ASSERT_EQ(reinterpret_cast<uintptr_t>(&entry.second) % alignof(Wide), 0U);
  }
  EXPECT_GT(arena.stats().live_bytes, 2000 * sizeof(Wide));
}

TEST(Absl, ContainersWorkInAnArena) {
  fill_in_an_arena<absl::btree_map, std::less<>>();
  fill_in_an_arena<absl::flat_hash_map, absl::Hash<int>, std::equal_to<>>();
  fill_in_an_arena<absl::node_hash_map, absl::Hash<int>, std::equal_to<>>();
}

}  // namespace
