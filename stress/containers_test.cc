// compact(), against copies of the containers that it is given.

#include <algorithm>
#include <cstdint>
#include <iterator>
#include <memory>
#include <memory_resource>
#include <random>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "fbf/allocator.h"
#include "fbf/compact.h"
#include "gtest/gtest.h"
#include "stress/audit.h"
#include "stress/block.h"
#include "stress/fresh_process.h"
#include "stress/threads.h"

namespace fbf::stress {
namespace {

// Each step that may throw counts this down, and all throw once it is zero.
int64_t steps_left = -1;

void step() {
  if (steps_left == 0) throw std::runtime_error("no steps left");
  --steps_left;
}

class FailingResource : public std::pmr::memory_resource {
  void* do_allocate(size_t bytes, size_t alignment) override {
    step();
    return fbf::memory_resource()->allocate(bytes, alignment);
  }
  void do_deallocate(void* block, size_t bytes, size_t alignment) override {
    fbf::memory_resource()->deallocate(block, bytes, alignment);
  }
  bool do_is_equal(const memory_resource& other) const noexcept override {
    return this == &other;
  }
} failing_resource;

// Items with the same key are equal, and their serials tell them apart. One
// that has been moved from has neither.
struct Item {
  explicit Item(int number) : serial(std::make_unique<int>(number)) {}
  int key() const { return *serial / 4; }

  std::unique_ptr<int> serial;
};

struct CopiedItem : Item {
  using Item::Item;
  CopiedItem(const CopiedItem& other) : Item((step(), *other.serial)) {}
};

struct ShakyItem : Item {
  using Item::Item;
  // NOLINTNEXTLINE(performance-noexcept-move-constructor): that is its purpose.
  ShakyItem(ShakyItem&& other) : Item((step(), std::move(other))) {}

 private:
  explicit ShakyItem(Item&& other) : Item(std::move(other)) {}
};

template <bool Throws>
struct Less {
  bool operator()(const Item& one, const Item& other) const {
    if (Throws) step();
    return one.key() < other.key();
  }
};

template <bool Throws>
struct Hash {
  size_t operator()(const Item& item) const noexcept(!Throws) {
    if constexpr (Throws) step();
    return static_cast<size_t>(item.key()) * 7919;
  }
};

struct Equal {
  bool operator()(const Item& one, const Item& other) const {
    return one.key() == other.key();
  }
};

int serial_of(const Item& item) { return item.serial ? *item.serial : -1; }
template <class Key, class Mapped>
int serial_of(const std::pair<const Key, Mapped>& entry) {
  return serial_of(entry.first) == serial_of(entry.second)
             ? serial_of(entry.first)
             : -1;
}

template <class Container>
std::vector<int> serials_of(const Container& container) {
  std::vector<int> serials;
  serials.reserve(std::distance(container.begin(), container.end()));
  for (const auto& element : container) serials.push_back(serial_of(element));
  return serials;
}

template <class T, class A>
void add(std::list<T, A>& list, int serial) {
  serial % 2 == 0 ? list.emplace_front(serial) : list.emplace_back(serial);
}
template <class T, class A>
void add(std::forward_list<T, A>& list, int serial) {
  list.emplace_front(serial);
}
template <class Container>
void add(Container& container, int serial) {
  if constexpr (std::is_base_of_v<Item, typename Container::value_type>) {
    container.emplace(serial);
  } else {
    container.emplace(serial, serial);
  }
}

template <class Container>
void fill(Container& container, int count) {
  std::vector<int> serials(static_cast<size_t>(count));
  for (int& serial : serials) serial = --count;
  std::shuffle(serials.begin(), serials.end(), std::mt19937_64(1));
  for (const int serial : serials) add(container, serial);
}

// How many nodes do not lie right after the one before.
template <class Container>
size_t count_jumps(const Container& container) {
  std::vector<intptr_t> gaps;
  intptr_t last = 0;
  for (const auto& element : container) {
    const auto address = reinterpret_cast<intptr_t>(&element);
    gaps.push_back(address - std::exchange(last, address));
  }
  std::sort(gaps.begin(), gaps.end());
  const intptr_t usual = gaps[gaps.size() / 2];
  const bool is_a_node =
      usual > 0 && usual <= static_cast<intptr_t>(
                                sizeof(typename Container::value_type) + 32);
  return gaps.size() -
         (is_a_node ? std::count(gaps.begin(), gaps.end(), usual) : 0);
}

// Holes of the size of every node here.
Blocks make_holes() {
  Blocks kept;
  for (size_t size = 16; size <= 48; size += 8) {
    Blocks blocks(8000);
    for (Block& block : blocks) {
      block = Block(alloc(size, std::align_val_t{8}), size);
    }
    for (size_t index = 0; index < blocks.size(); ++index) {
      index % 3 == 0 ? kept.push_back(blocks[index])
                     : blocks[index].check_and_free();
    }
  }
  return kept;
}

template <class Container, class... Arguments>
void expect_order_in_memory(Arguments... arguments) {
  Container container(arguments...);
  compact(container);
  EXPECT_TRUE(container.empty());
  fill(container, 2000);
  const std::vector<int> serials = serials_of(container);
  EXPECT_GT(count_jumps(container), serials.size() / 2);
  const size_t live = stats().live_blocks;
  compact(container);
  EXPECT_EQ(serials_of(container), serials);
  EXPECT_LE(count_jumps(container), 4);
  EXPECT_EQ(stats().live_blocks, live);
  // It still finds each key.
  if constexpr (!std::is_same_v<Container, std::list<Item, allocator<Item>>> &&
                !std::is_same_v<Container, std::pmr::forward_list<Item>>) {
    for (int serial = 0; serial < 2000; ++serial) {
      ASSERT_NE(container.count(Item(serial)), 0);
    }
  }
}

using Entry = std::pair<const Item, Item>;

FRESH_TEST(Compact, LaysOutEachContainerOnAHeapFullOfHoles) {
  const Blocks kept = make_holes();
  using Items = allocator<Item>;
  using Entries = allocator<Entry>;
  expect_order_in_memory<std::list<Item, Items>>();
  expect_order_in_memory<std::pmr::forward_list<Item>>(memory_resource());
  expect_order_in_memory<std::set<Item, Less<false>, Items>>();
  expect_order_in_memory<std::multiset<Item, Less<false>, Items>>();
  expect_order_in_memory<std::map<Item, Item, Less<false>, Entries>>();
  expect_order_in_memory<std::pmr::multimap<Item, Item, Less<true>>>(
      memory_resource());
  expect_order_in_memory<std::unordered_set<Item, Hash<false>, Equal, Items>>();
  expect_order_in_memory<std::pmr::unordered_multiset<Item, Hash<true>, Equal>>(
      memory_resource());
  expect_order_in_memory<
      std::unordered_map<Item, Item, Hash<false>, Equal, Entries>>();
  expect_order_in_memory<
      std::unordered_multimap<Item, Item, Hash<false>, Equal, Entries>>();
  audit(kept);
}

// Fails at each step in turn, until there are enough.
template <class Container, class... Arguments>
void expect_no_loss(Arguments... arguments) {
  Container container(arguments..., &failing_resource);
  fill(container, 24);
  const std::vector<int> serials = serials_of(container);
  int64_t failures = 0;
  for (bool done = false; !done;) {
    steps_left = failures;
    try {
      compact(container);
      done = true;
    } catch (const std::runtime_error&) {
      ++failures;
    }
    steps_left = -1;
    ASSERT_EQ(serials_of(container), serials) << "at step " << failures;
  }
  EXPECT_GE(failures, serials.size());
}

FRESH_TEST(Compact, LosesNothingWhateverThrows) {
  expect_no_loss<std::pmr::list<CopiedItem>>();
  expect_no_loss<std::pmr::forward_list<ShakyItem>>();
  expect_no_loss<std::pmr::multimap<Item, Item, Less<true>>>();
  expect_no_loss<std::pmr::unordered_multiset<Item, Hash<true>, Equal>>();
  expect_no_loss<std::pmr::map<CopiedItem, CopiedItem, Less<true>>>();
  // These cannot move back, so their old nodes and new ones are linked as one.
  expect_no_loss<std::pmr::multimap<CopiedItem, ShakyItem, Less<false>>>();
  expect_no_loss<std::pmr::unordered_multiset<ShakyItem, Hash<false>, Equal>>();
  const auto lambda = [](const Item& one, const Item& other) {
    return one.key() > other.key();
  };
  expect_no_loss<std::pmr::set<Item, decltype(lambda)>>(lambda);
  audit_empty();
}

using List = std::list<Item, allocator<Item>>;

FRESH_TEST(Compact, LeavesTheHolesToBeFilledInAddressOrder) {
  const Blocks kept = make_holes();
  List list;
  fill(list, 3000);
  compact(list);
  std::vector<void*> blocks(20000);
  for (void*& block : blocks) block = alloc(24, std::align_val_t{8});
  EXPECT_TRUE(std::is_sorted(blocks.begin() + 64, blocks.end()));
  EXPECT_LT(blocks[64], &list.front());
}

FRESH_TEST(Compact, PacksSmallContainersTogetherAndReusesMemory) {
  std::vector<List> lists(500);
  for (List& list : lists) fill(list, 4);
  for (int round = 0; round < 40; ++round) {
    for (List& list : lists) compact(list);
  }
  EXPECT_LT(stats().peak_committed_bytes, 512 * kKiB);
}

FRESH_TEST(Compact, WorksOnAnotherThreadAndAtTheMemoryLimit) {
  const Blocks kept = make_holes();
  List list;
  fill(list, 3000);
  const std::vector<int> serials = serials_of(list);
  trim();
  set_memory_limit(committed_bytes());
  on_new_thread([&] { compact(list); });
  EXPECT_EQ(serials_of(list), serials);
  list.clear();
  audit(kept);
}

FRESH_TEST(Compact, LeavesNodesThatAreNotFbfs) {
  std::list<Item> list;
  fill(list, 10);
  const Item* const first = &list.front();
  compact(list);
  EXPECT_EQ(&list.front(), first);
}

FRESH_TEST(Compact, TakesNoSlotsForAResourceThatCarvesUpBlocks) {
  std::pmr::monotonic_buffer_resource arena(100 * kKiB, memory_resource());
  std::pmr::forward_list<Item> list(&arena);
  fill(list, 1000);
  const std::vector<int> serials = serials_of(list);
  compact(list);
  EXPECT_EQ(serials_of(list), serials);
  EXPECT_LT(stats().peak_committed_bytes, 512 * kKiB);
}

}  // namespace
}  // namespace fbf::stress
