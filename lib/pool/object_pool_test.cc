#include <cstdint>
#include <cstdlib>
#include <functional>
#include <memory>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "fbf/pool.h"
#include "gtest/gtest.h"

namespace fbf {
namespace {

// Runs a function when it is destroyed.
struct Hook {
  explicit Hook(std::function<void()> action = [] {})
      : action(std::move(action)) {}
  Hook(const Hook&) = delete;
  Hook& operator=(const Hook&) = delete;
  ~Hook() { action(); }

  std::function<void()> action;
};

struct Link {
  ObjectPool<Link>::Ptr next;
  std::shared_ptr<int> token;
};

TEST(ObjectPool, ForwardsArgumentsAndBuildsAggregates) {
  ObjectPool<std::string> strings;
  EXPECT_EQ(*strings.create(3, 'x'), "xxx");
  ObjectPool<std::unique_ptr<int>> owners;
  EXPECT_EQ(**owners.create(std::make_unique<int>(5)), 5);
  struct Point {
    int x, y;
  };
  ObjectPool<const Point> points;
  const Point* point = points.create(1, 2);
  EXPECT_EQ(point->x * 10 + point->y, 12);
  points.destroy(point);
  points.destroy(nullptr);
  strings.destroy(nullptr);
  EXPECT_EQ(points.size(), 0U);
}

TEST(ObjectPool, CreatesNearAHintAndGivesNullWhenFull) {
  ObjectPool<int> pool(4);
  int* first = pool.create(0);
  EXPECT_EQ(pool.create_near(first + 3, 3), first + 3);
  const auto owned = pool.make_unique_near(first + 3, 2);
  EXPECT_EQ(owned.get(), first + 2);
  pool.create(1);
  EXPECT_EQ(pool.create(4), nullptr);
  EXPECT_EQ(pool.make_unique(4), nullptr);
  std::vector<int> values;
  pool.for_each([&](int* value) { values.push_back(*value); });
  EXPECT_EQ(values, (std::vector<int>{0, 1, 2, 3}));
}

TEST(ObjectPool, SurvivesAThrowingConstructor) {
  struct Picky {
    explicit Picky(bool refuse) {
      if (refuse) throw std::runtime_error("refused");
    }
  };
  ObjectPool<Picky> pool(1);
  EXPECT_THROW(pool.create(true), std::runtime_error);
  EXPECT_THROW(pool.create_near(nullptr, true), std::runtime_error);
  EXPECT_EQ(pool.size(), 0U);
  EXPECT_NE(pool.create(false), nullptr);
}

template <size_t Alignment>
void expect_aligned() {
  struct alignas(Alignment) Wide {
    char byte;
  };
  std::vector<char> buffer(5 * Alignment);
  ObjectPool<Wide> pools[] = {ObjectPool<Wide>(),
                              ObjectPool<Wide>(3),
                              {buffer.data() + 1, buffer.size() - 1}};
  for (ObjectPool<Wide>& pool : pools) {
    for (int i = 0; i < 3; ++i) {
      const volatile auto address = reinterpret_cast<uintptr_t>(pool.create());
      EXPECT_TRUE(address != 0 && address % Alignment == 0) << Alignment;
    }
  }
}

TEST(ObjectPool, AlignsOverAlignedTypes) {
  expect_aligned<128>();
  expect_aligned<4096>();
  expect_aligned<(1 << 17)>();
}

TEST(ObjectPool, DestroysWhatIsLeftInAddressOrder) {
  std::vector<int> order;
  {
    ObjectPool<Hook> pool;
    ObjectPool<Hook> replaced;
    for (int i = 0; i < 4; ++i) pool.create([&, i] { order.push_back(i); });
    replaced.create([&] { order.push_back(-1); });
    replaced = std::move(pool);
  }
  EXPECT_EQ(order, (std::vector<int>{-1, 0, 1, 2, 3}));
}

TEST(ObjectPool, OwnersMayLieAboveOrBelowWhatTheyOwn) {
  const auto token = std::make_shared<int>();
  {
    ObjectPool<Link> pool;
    ObjectPool<Link>::Ptr head;
    for (int i = 0; i < 1000; ++i)
      head = pool.make_unique(std::move(head), token);
    for (Link* last = pool.create(std::move(head), token);
         pool.size() < 2000;) {
      Link* below = last;
      last = pool.create(nullptr, token);
      if (below->next == nullptr) below->next = {last, {&pool}};
    }
    EXPECT_EQ(token.use_count(), 2001);
  }
  EXPECT_EQ(token.use_count(), 1);
}

TEST(ObjectPool, TeardownRunsEachDestructorOfACycleOnce) {
  std::vector<int> runs(50);
  std::vector<Hook*> ring(runs.size());
  {
    ObjectPool<Hook> pool;
    for (size_t i = 0; i < ring.size(); ++i) {
      ring[i] = pool.create([&, i] {
        ++runs[i];
        pool.destroy(ring[(i + 7) % ring.size()]);
        pool.destroy(ring[i / 2]);
      });
    }
  }
  EXPECT_EQ(runs, std::vector<int>(ring.size(), 1));
}

TEST(ObjectPool, DestructorsMayCreateAndClear) {
  int runs = 0;
  ObjectPool<Hook> pool;
  pool.create();
  pool.create([&] { pool.create([&] { ++runs; }); });
  pool.clear();
  EXPECT_EQ(runs, 1);
  pool.create([&] { ++runs; });
  pool.destroy(pool.create([&] { pool.clear(); }));
  EXPECT_EQ(runs, 2);
  EXPECT_EQ(pool.size(), 0U);
}

TEST(ObjectPool, BadDestroyAbortsBeforeTheDestructor) {
  struct Once {
    ~Once() {
      if (++*runs > 1) std::_Exit(0);
    }
    int* runs;
  };
  int runs = 0;
  ObjectPool<Once> pool;
  Once* object = pool.create(&runs);
  pool.destroy(object);
  EXPECT_DEATH(pool.destroy(object), "double free");
  EXPECT_DEATH(ObjectPool<Once>().destroy(object), "foreign pointer");

  Hook* self = nullptr;
  ObjectPool<Hook> hooks;
  self = hooks.create([&] { hooks.destroy(self); });
  EXPECT_DEATH(hooks.destroy(self), "double free");
}

}  // namespace
}  // namespace fbf
