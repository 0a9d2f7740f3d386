// A program that links jemalloc, and asks it for figures and settings.

#include <jemalloc/jemalloc.h>
#include <sys/types.h>

#include <cerrno>
#include <chrono>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <fstream>
#include <string>
#include <thread>

#include "gmock/gmock.h"
#include "gtest/gtest.h"
#include "lib/stand_in/test/on_fbf.h"

namespace fbf::test {
namespace {

using testing::ContainsRegex;

constexpr size_t kBytes = 32 << 20;

template <class T>
T read(const char* name) {
  T value = {};
  size_t bytes = sizeof value;
  EXPECT_EQ(mallctl(name, &value, &bytes, nullptr, 0), 0) << name;
  return value;
}

template <class T>
int write(const char* name, T value) {
  return mallctl(name, nullptr, nullptr, static_cast<void*>(&value),
                 sizeof value);
}

int act(const char* name) {
  return mallctl(name, nullptr, nullptr, nullptr, 0);
}

size_t fresh(const char* name) {
  EXPECT_EQ(write<uint64_t>("epoch", 1), 0);
  return read<size_t>(name);
}

void* filled_block() { return std::memset(std::malloc(kBytes), 1, kBytes); }

TEST(Mallctl, TotalsChangeWithTheEpoch) {
  const size_t before = fresh("stats.allocated");
  const auto epoch = read<uint64_t>("epoch");
  void* const block = filled_block();
  EXPECT_EQ(read<size_t>("stats.allocated"), before);
  EXPECT_NEAR(fresh("stats.allocated") - before, kBytes, kBytes * 0.01);
  EXPECT_EQ(read<uint64_t>("epoch"), epoch + 1);
  EXPECT_LE(read<size_t>("stats.allocated"), read<size_t>("stats.active"));
  EXPECT_LE(read<size_t>("stats.active"), read<size_t>("stats.resident"));
  EXPECT_LT(read<size_t>("stats.active"), read<size_t>("stats.mapped"));
  EXPECT_GT(read<size_t>("stats.metadata"), 0U);
  EXPECT_LT(read<size_t>("stats.metadata"), kBytes / 2);
  std::free(block);
  EXPECT_EQ(act("arena.4096.purge"), 0);
  EXPECT_GE(fresh("stats.retained"), kBytes);
  EXPECT_LT(read<size_t>("stats.resident"), kBytes);
}

TEST(Mallctl, RefusesBadKeysAndLengths) {
  for (const char* const name :
       {"", ".", "nothing", "stats", "stats.", "stats.allocated.more",
        "epoch.1", "arena.purge", "arena.x.purge", "arena.-1.purge",
        "arena.3000.purge", "arena.0"}) {
    EXPECT_EQ(act(name), ENOENT) << name;
  }
  uint32_t narrow = 0;
  size_t bytes = sizeof narrow;
  EXPECT_EQ(mallctl("stats.allocated", &narrow, &bytes, nullptr, 0), EINVAL);
  EXPECT_EQ(bytes, sizeof narrow);
  EXPECT_EQ(write<uint32_t>("epoch", 1), EINVAL);
  EXPECT_EQ(write<int>("background_thread", 1), EINVAL);
  EXPECT_FALSE(read<bool>("background_thread"));
  EXPECT_EQ(write<size_t>("stats.allocated", 1), EPERM);
  EXPECT_EQ(write<size_t>("thread.tcache.flush", 1), EPERM);
  EXPECT_EQ(write<ssize_t>("arenas.dirty_decay_ms", -2), EFAULT);
}

TEST(Mallctl, NumbersStandForNames) {
  size_t numbers[5] = {};
  size_t count = 5;
  ASSERT_EQ(mallctlnametomib("arena.0.purge", numbers, &count), 0);
  ASSERT_EQ(count, 3U);
  for (const size_t arena :
       {size_t{read<unsigned>("arenas.narenas")}, size_t{MALLCTL_ARENAS_ALL}}) {
    std::free(filled_block());
    numbers[1] = arena;
    EXPECT_EQ(mallctlbymib(numbers, 3, nullptr, nullptr, nullptr, 0), 0);
    EXPECT_LT(fresh("stats.resident"), kBytes);
  }
  EXPECT_EQ(mallctlbymib(numbers, 2, nullptr, nullptr, nullptr, 0), ENOENT);
  numbers[2] = 9999;
  EXPECT_EQ(mallctlbymib(numbers, 3, nullptr, nullptr, nullptr, 0), ENOENT);
  EXPECT_EQ(mallctlnametomib("stats.nothing", numbers, &count), ENOENT);

  ASSERT_EQ(mallctlnametomib("stats.active", numbers, &count), 0);
  size_t active = 0;
  size_t bytes = sizeof active;
  EXPECT_EQ(mallctlbymib(numbers, count, &active, &bytes, nullptr, 0), 0);
  EXPECT_EQ(active, read<size_t>("stats.active"));
}

TEST(Mallctl, DecayFollowsItsSetting) {
  const auto usual = read<ssize_t>("arena.0.dirty_decay_ms");
  ASSERT_EQ(write<ssize_t>("arena.0.dirty_decay_ms", -1), 0);
  EXPECT_EQ(read<ssize_t>("arena.0.dirty_decay_ms"), -1);
  ASSERT_EQ(write<ssize_t>("arena.0.dirty_decay_ms", 1), 0);
  EXPECT_EQ(read<ssize_t>("arena.0.muzzy_decay_ms"), 0);
  std::free(filled_block());
  EXPECT_EQ(act("thread.tcache.flush"), 0);
  while (fresh("stats.resident") >= kBytes)
    ASSERT_EQ(act("arena.4096.decay"), 0);
  write("arena.0.dirty_decay_ms", usual);
}

TEST(Mallctl, TheBackgroundThreadPurgesForAnIdleProgram) {
  ASSERT_EQ(write("background_thread", true), 0);
  EXPECT_TRUE(read<bool>("background_thread"));
  std::free(filled_block());
  while (expects_fbf() && fresh("stats.resident") >= kBytes)
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
  ASSERT_EQ(write("background_thread", false), 0);
  EXPECT_FALSE(read<bool>("background_thread"));
}

TEST(Mallctl, DumpsAHeapProfile) {
  if (!expects_fbf())
    GTEST_SKIP() << "jemalloc profiles only if it started so.";
  const std::string path = testing::TempDir() + "/dump.heap";
  EXPECT_FALSE(read<bool>("prof.active"));
  ASSERT_EQ(write("prof.active", true), 0);
  void* const block = filled_block();
  ASSERT_EQ(write("prof.dump", path.c_str()), 0);
  ASSERT_EQ(write("prof.active", false), 0);
  std::free(block);
  std::string header;
  std::getline(std::ifstream(path), header);
  EXPECT_THAT(header, ContainsRegex("^heap profile: [12]: 335"));
  EXPECT_EQ(write("prof.dump", "/no/such/folder"), EFAULT);
}

TEST(StatsPrint, GivesTextOrJson) {
  const auto print = [](const char* options) {
    std::string text;
    malloc_stats_print(
        [](void* to, const char* part) {
          *static_cast<std::string*>(to) += part;
        },
        &text, options);
    return text;
  };
  EXPECT_THAT(print(nullptr), ContainsRegex("llocated: [1-9][0-9]*, active: "));
  EXPECT_THAT(
      print("gJ"),
      ContainsRegex(R"(^\{.*"jemalloc": ?\{.*"allocated": ?[1-9].*\}\}\s*$)"));
}

}  // namespace
}  // namespace fbf::test
