// What Pool and ConcurrentPool have in common, on one thread.

#include "fbf/pool.h"

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <random>
#include <stdexcept>
#include <utility>
#include <vector>

#include "gtest/gtest.h"
#include "lib/os/pages.h"

namespace fbf {
namespace {

using Slots = std::vector<char*>;

char* bytes(void* slot) { return static_cast<char*>(slot); }
uintptr_t number(const void* slot) { return reinterpret_cast<uintptr_t>(slot); }

template <class AnyPool>
Slots take(AnyPool& pool, size_t count) {
  Slots slots(count);
  for (char*& slot : slots) slot = bytes(pool.alloc());
  return slots;
}

template <class AnyPool>
Slots live_slots(AnyPool& pool) {
  Slots slots;
  pool.for_each([&](void* slot) { slots.push_back(bytes(slot)); });
  return slots;
}

// The paper's structure, word for word: a complete binary tree in which 1 means
// used and the children of node i are 2i + 1 and 2i + 2.
class PaperTree {
 public:
  explicit PaperTree(size_t slots) {
    while (leaves_ < slots) leaves_ *= 2;
    used_.resize(2 * leaves_ - 1);
    for (size_t slot = slots; slot < leaves_; ++slot) mark(slot, true);
  }

  bool full() const { return used_[0] != 0; }
  bool used(size_t slot) const { return used_[leaves_ - 1 + slot] != 0; }

  size_t lowest() const {
    size_t node = 0;
    while (node < leaves_ - 1) node = 2 * node + 1 + used_[2 * node + 1];
    return node - (leaves_ - 1);
  }

  // By brute force, since the paper's own search is approximate.
  size_t nearest(size_t hint) const {
    for (size_t distance = 0;; ++distance) {
      const size_t above = hint + distance;
      if (above < leaves_ && !used(above)) return above;
      if (distance <= hint && !used(hint - distance)) return hint - distance;
    }
  }

  void mark(size_t slot, bool used) {
    size_t node = leaves_ - 1 + slot;
    used_[node] = used ? 1 : 0;
    while (node != 0) {
      node = (node - 1) / 2;
      used_[node] = used_[2 * node + 1] & used_[2 * node + 2];
    }
  }

 private:
  size_t leaves_ = 1;
  std::vector<uint8_t> used_;
};

// Drives an empty pool that cannot grow through phases of mostly freeing and
// mostly allocating, starting from `fill` live slots.
template <class AnyPool>
void compare_with_paper(AnyPool& pool, size_t fill, int steps) {
  const size_t size = pool.slot_size();
  const size_t capacity = pool.capacity();
  PaperTree model(capacity);
  std::mt19937_64 random(capacity + fill);
  std::vector<size_t> live;
  char* const base = take(pool, fill).front();
  for (size_t slot = 0; slot < fill; ++slot) {
    model.mark(slot, true);
    live.push_back(slot);
  }
  for (int step = 0; step < steps; ++step) {
    if (!live.empty() && random() % 8 < (step / 200 % 2 == 0 ? 5U : 2U)) {
      std::swap(live[random() % live.size()], live.back());
      pool.free(base + live.back() * size);
      model.mark(live.back(), false);
      live.pop_back();
      continue;
    }
    const bool hinted = step / 400 % 2 == 1 && random() % 2 == 0;
    const size_t hint = random() % (capacity * size);
    void* slot = hinted ? pool.alloc_near(base + hint) : pool.alloc();
    if (model.full()) {
      ASSERT_EQ(slot, nullptr);
      continue;
    }
    live.push_back(hinted ? model.nearest(hint / size) : model.lowest());
    ASSERT_EQ(slot, base + live.back() * size) << "step " << step;
    ASSERT_EQ(pool.size(), live.size());
    model.mark(live.back(), true);
    std::memset(slot, 0xff, size);
  }
  Slots expected;
  for (size_t slot = 0; slot < capacity; ++slot) {
    if (model.used(slot)) expected.push_back(base + slot * size);
  }
  ASSERT_TRUE(live_slots(pool) == expected);
}

template <class AnyPool>
class Pools : public testing::Test {};
using Both = testing::Types<Pool, ConcurrentPool>;
TYPED_TEST_SUITE(Pools, Both);

// The paper numbers the eight leaves of its examples from 7.
template <class AnyPool>
struct PaperExample {
  explicit PaperExample(size_t used) : base(take(pool, used).front()) {}
  void* address(int node) const { return base + (node - 7) * 16; }

  AnyPool pool{16, 8};
  char* base;
};

TYPED_TEST(Pools, PaperAllocatesNode7AndThenNode8) {
  PaperExample<TypeParam> paper(1);
  EXPECT_FALSE(paper.pool.owns(paper.base - 1));
  EXPECT_TRUE(paper.pool.owns(paper.address(14)));
  EXPECT_EQ(paper.pool.alloc(), paper.address(8));
}

TYPED_TEST(Pools, PaperFreesNode12) {
  PaperExample<TypeParam> paper(6);
  paper.pool.free(paper.address(12));
  EXPECT_EQ(paper.pool.size(), 5U);
  EXPECT_EQ(paper.pool.alloc(), paper.address(12));
  EXPECT_EQ(paper.pool.alloc(), paper.address(13));
}

TYPED_TEST(Pools, PaperHintAtNode11GivesNode10) {
  PaperExample<TypeParam> paper(8);
  for (const int node : {7, 9, 10}) paper.pool.free(paper.address(node));
  EXPECT_EQ(paper.pool.alloc_near(paper.address(11)), paper.address(10));
}

TYPED_TEST(Pools, AgreesWithThePapersTreeAcrossBoundaries) {
  for (const size_t capacity :
       {1, 2, 63, 64, 65, 129, 4095, 4096, 4097, 8200, 262145}) {
    SCOPED_TRACE(capacity);
    TypeParam pool(capacity % 2 == 0 ? 24 : 3, capacity);
    ASSERT_EQ(pool.capacity(), capacity);
    compare_with_paper(pool, capacity, capacity > 10000 ? 800 : 4000);
    pool.clear();
    compare_with_paper(pool, 1, 2000);
  }
}

TYPED_TEST(Pools, WorksInADirtyMisalignedBuffer) {
  for (const size_t size : {1, 5, 16, 24, 4096}) {
    for (const size_t offset : {0, 1, 7, 9}) {
      constexpr size_t kBytes = 20011;
      std::vector<char> buffer(offset + kBytes, 0x5a);
      {
        TypeParam pool(size, buffer.data() + offset, kBytes);
        const size_t tree_bytes = pool.capacity() * 13 / 100 + 48;
        EXPECT_GT((pool.capacity() + 2) * size + tree_bytes, kBytes);
        const Slots slots = take(pool, pool.capacity());
        EXPECT_EQ(number(slots.front()) % (size & -size), 0U);
        EXPECT_GE(slots.front(), buffer.data() + offset);
        EXPECT_LE(slots.back() + size, buffer.data() + buffer.size());
        for (char* slot : slots) std::memset(slot, 1, size);
        pool.clear();
        compare_with_paper(pool, pool.capacity(), 800);
      }
      std::fill(buffer.begin(), buffer.end(), 0);  // It is the caller's again.
    }
  }
}

TYPED_TEST(Pools, MetadataIsUnderOnePointOneBitsASlot) {
  std::vector<char> buffer(size_t{1} << 20);
  const TypeParam pool(1, buffer.data(), buffer.size());
  EXPECT_LT((buffer.size() - pool.capacity()) * 80, pool.capacity() * 11);
}

TYPED_TEST(Pools, SlotsAreAlignedAsTheirSizeAllows) {
  for (const size_t size : {1, 6, 48, 128, 4096, 12288, 1 << 17}) {
    TypeParam pool(size);
    const size_t alignment = std::min(size & -size, internal::os::page_size());
    for (char* slot : take(pool, 40)) ASSERT_EQ(number(slot) % alignment, 0U);
  }
}

TYPED_TEST(Pools, AnyHintIsHarmless) {
  TypeParam pool(8, 100);
  char* const base = bytes(pool.alloc_near(nullptr));
  EXPECT_EQ(pool.alloc_near(base - 1), base + 8);
  EXPECT_EQ(pool.alloc_near(reinterpret_cast<void*>(UINTPTR_MAX)), base + 792);
  EXPECT_EQ(pool.alloc_near(base + 800), base + 784);
  EXPECT_EQ(pool.alloc_near(base + 407), base + 400);
  EXPECT_EQ(pool.alloc_near(base + 400), base + 408);  // A tie.
  TypeParam growing(8);
  EXPECT_TRUE(growing.owns(growing.alloc_near(base)));
}

TYPED_TEST(Pools, OwnsExactlyItsSlots) {
  TypeParam pool(12, 5);
  char* const base = bytes(pool.alloc());
  for (int offset = -13; offset < 80; ++offset) {
    const auto* address = reinterpret_cast<void*>(number(base) + offset);
    EXPECT_EQ(pool.owns(address), offset >= 0 && offset < 60) << offset;
    EXPECT_EQ(pool.is_live(address), offset == 0) << offset;
  }
  EXPECT_FALSE(pool.owns(nullptr));
  EXPECT_FALSE(TypeParam(12).owns(base));
}

TYPED_TEST(Pools, VisitorMayFreeAndAllocate) {
  TypeParam pool(16);
  Slots slots = take(pool, 5000);
  std::sort(slots.begin(), slots.end());
  size_t visits = 0;
  pool.for_each([&](void* slot) {
    ASSERT_EQ(slot, slots[visits * 2]);
    pool.free(slot);
    pool.free(slots[visits++ * 2 + 1]);
  });
  EXPECT_EQ(visits, 2500U);
  EXPECT_EQ(pool.size(), 0U);

  take(pool, 1);
  visits = 0;
  pool.for_each([&](void*) {
    if (visits++ == 0) take(pool, 50000);
  });
  EXPECT_GE(visits, 5000U);
  EXPECT_EQ(live_slots(pool).size(), 50001U);
}

TYPED_TEST(Pools, TrimKeepsLiveBytes) {
  for (const size_t size : {24, 5000}) {
    TypeParam pool(size);
    const Slots slots = take(pool, 1000000 / size);
    for (size_t i = 0; i < slots.size(); ++i) {
      std::memset(slots[i], 7, size);
      if (i % (150000 / size) != 1) pool.free(slots[i]);
    }
    pool.trim();
    for (char* slot : live_slots(pool)) {
      ASSERT_EQ(static_cast<size_t>(std::count(slot, slot + size, 7)), size);
    }
  }
}

TYPED_TEST(Pools, MovesKeepSlotsAndLeaveAUsablePool) {
  std::vector<char> buffer(4000);
  std::vector<TypeParam> pools;
  pools.emplace_back(8);
  pools.emplace_back(8, 300);
  pools.emplace_back(8, buffer.data(), buffer.size());
  for (TypeParam& source : pools) {
    const Slots slots = take(source, 200);
    source.free(slots[70]);
    TypeParam target(32);
    take(target, 10);
    target = TypeParam(std::move(source));
    EXPECT_EQ(target.size(), 199U);
    target.free(slots[3]);
    EXPECT_EQ(take(target, 2), (Slots{slots[3], slots[70]}));
    // NOLINTNEXTLINE(bugprone-use-after-move): that is what is tested.
    EXPECT_EQ(source.size(), 0U);
    EXPECT_FALSE(source.owns(slots[0]));
    EXPECT_TRUE(source.is_live(source.alloc()));
  }
}

TYPED_TEST(Pools, RejectsBadArguments) {
  char buffer[64];
  using Invalid = std::invalid_argument;
  EXPECT_THROW(TypeParam(0), Invalid);
  EXPECT_THROW(TypeParam(SIZE_MAX), Invalid);
  EXPECT_THROW(TypeParam(0, 10), Invalid);
  EXPECT_THROW(TypeParam(8, 0), Invalid);
  EXPECT_THROW(TypeParam(16, SIZE_MAX / 16 + 2), Invalid);
  EXPECT_THROW(TypeParam(1, SIZE_MAX), std::bad_alloc);
  EXPECT_THROW(TypeParam(0, buffer, 64), Invalid);
  EXPECT_THROW(TypeParam(8, nullptr, 64), Invalid);
  EXPECT_THROW(TypeParam(8, buffer, 0), Invalid);
  EXPECT_THROW(TypeParam(64, buffer, 64), Invalid);
  EXPECT_THROW(TypeParam(8, buffer, SIZE_MAX), Invalid);
}

TYPED_TEST(Pools, BadFreesAbortWithAMessage) {
  TypeParam pool(24, 100);
  const Slots slots = take(pool, 3);
  pool.free(nullptr);
  EXPECT_DEATH(pool.free(slots[2] + 24), "double free of 0x");
  pool.free(slots[1]);
  EXPECT_DEATH(pool.free(slots[1]), "double free of 0x");
  EXPECT_DEATH(pool.free(slots[0] + 8), "interior pointer 0x");
  EXPECT_DEATH(pool.free(slots[0] + 2400), "foreign pointer 0x");
  EXPECT_DEATH(TypeParam(24).free(slots[0]), "foreign pointer 0x");
  pool.clear();
  EXPECT_DEATH(pool.free(slots[0]), "double free of 0x");
}

}  // namespace
}  // namespace fbf
