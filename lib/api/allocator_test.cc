#include "fbf/allocator.h"

#include <algorithm>
#include <cstdint>
#include <deque>
#include <list>
#include <map>
#include <memory>
#include <numeric>
#include <string>
#include <type_traits>
#include <unordered_map>
#include <vector>

#include "gtest/gtest.h"

namespace {

template <size_t Alignment>
struct alignas(Alignment) Aligned {
  int value;
};

bool is_aligned(const void* block, size_t alignment) {
  return reinterpret_cast<uintptr_t>(block) % alignment == 0;
}

template <class Sequence>
void check_sequence() {
  using T = typename Sequence::value_type;
  const size_t before = fbf::stats().live_bytes;
  {
    Sequence sequence;
    // NOLINTNEXTLINE(performance-inefficient-vector-operation): it must grow.
    for (int value = 0; value < 300; ++value) sequence.push_back({value});
    const Sequence copy = sequence;
    int expected = 0;
    for (const T& item : copy) {
      ASSERT_EQ(item.value, expected++);
      ASSERT_TRUE(fbf::owns(&item) && is_aligned(&item, alignof(T)));
    }
  }
  EXPECT_EQ(fbf::stats().live_bytes, before);
}

template <class T>
void check_sequences() {
  check_sequence<std::vector<T, fbf::allocator<T>>>();
  check_sequence<std::deque<T, fbf::allocator<T>>>();
  check_sequence<std::list<T, fbf::scalable_allocator<T>>>();
}

TEST(Allocator, ServesSequencesOfAnyAlignment) {
  check_sequences<Aligned<4>>();
  check_sequences<Aligned<128>>();
  check_sequences<Aligned<4096>>();
}

TEST(Allocator, ServesMapsStringsAndSharedPointers) {
  using String =
      std::basic_string<char, std::char_traits<char>, fbf::allocator<char>>;
  using Alloc = fbf::allocator<std::pair<const int, String>>;
  std::map<int, String, std::less<>, Alloc> ordered;
  for (int key = 0; key < 100; ++key) ordered[key] = String(key, 'x');
  const std::unordered_map<int, String, std::hash<int>, std::equal_to<>, Alloc>
      hashed(ordered.begin(), ordered.end());
  EXPECT_EQ(hashed.at(99), String(99, 'x'));
  EXPECT_TRUE(fbf::owns(hashed.at(99).data()));
  EXPECT_TRUE(fbf::owns(std::allocate_shared<int>(Alloc()).get()));
  EXPECT_TRUE(Alloc() == fbf::allocator<int>());
}

TEST(Allocator, AcceptsAnIncompleteType) {
  struct Node {
    std::vector<Node, fbf::allocator<Node>> children;
  } root;
  root.children.resize(2);
  EXPECT_TRUE(fbf::owns(root.children.data()));
}

struct Incomplete;

template <template <class> class Allocator, class T, class... Others>
constexpr bool rebinds_to_each() {
  using Traits = std::allocator_traits<Allocator<T>>;
  return (std::is_same_v<typename Traits::template rebind_alloc<Others>,
                         Allocator<Others>> &&
          ...);
}

// Between any two of the types, in both directions.
template <template <class> class Allocator, class... Types>
constexpr bool kRebinds =
    (rebinds_to_each<Allocator, Types, Types...>() && ...);

static_assert(kRebinds<fbf::allocator, unsigned char, int, Aligned<256>, void,
                       Incomplete, std::pair<const int, Incomplete>>);
static_assert(kRebinds<fbf::cache_aligned_allocator, unsigned char, int,
                       Aligned<256>, void, Incomplete>);
static_assert(std::is_empty_v<fbf::allocator<unsigned char>> &&
              std::is_empty_v<fbf::allocator<Aligned<256>>>);

TEST(Allocator, PacksOneObjectAndAlignsArrays) {
  struct Three {
    int64_t words[3];
  };
  fbf::allocator<Three> objects;
  Three* first = objects.allocate(1);
  EXPECT_EQ(fbf::usable_size(first), sizeof(Three));
  Three* second = objects.allocate(1, first);
  EXPECT_EQ(std::abs(second - first), 1);
  objects.deallocate(first, 1);
  objects.deallocate(second, 1);

  fbf::allocator<char> bytes;
  char* arrays[] = {bytes.allocate(41), bytes.allocate(41)};
  for (char* array : arrays) {
    EXPECT_TRUE(is_aligned(array, 16));
    bytes.deallocate(array, 41);
  }
}

TEST(Allocator, ThrowsWhatTheStandardAsks) {
  fbf::allocator<int> ints;
  EXPECT_THROW(static_cast<void>(ints.allocate(SIZE_MAX / 2)),
               std::bad_array_new_length);
  EXPECT_THROW(static_cast<void>(ints.allocate(ints.max_size())),
               std::bad_alloc);
}

TEST(CacheAlignedAllocator, SharesNoLineEvenThroughRebind) {
  const std::list<char, fbf::cache_aligned_allocator<char>> list(10);
  std::vector<uintptr_t> lines;
  lines.reserve(list.size());
  for (const char& item : list) {
    lines.push_back(reinterpret_cast<uintptr_t>(&item) / fbf::kCacheAlignment);
  }
  std::sort(lines.begin(), lines.end());
  EXPECT_EQ(std::adjacent_find(lines.begin(), lines.end()), lines.end());
}

TEST(MemoryResource, AllocatesAlignsAndThrows) {
  std::pmr::memory_resource* resource = fbf::memory_resource();
  const std::pmr::vector<Aligned<4096>> items(3, resource);
  EXPECT_TRUE(fbf::owns(items.data()) && is_aligned(items.data(), 4096));
  resource->deallocate(resource->allocate(8, 512), 8, 512);
  EXPECT_THROW(static_cast<void>(resource->allocate(PTRDIFF_MAX)),
               std::bad_alloc);
  EXPECT_TRUE(resource->is_equal(*fbf::memory_resource()));
  EXPECT_FALSE(resource->is_equal(*std::pmr::new_delete_resource()));
}

}  // namespace
