#include "lib/inspect/heap_map.h"

#include <fcntl.h>
#include <pthread.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdint>
#include <cstdio>
#include <map>
#include <random>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include "fbf/fbf.h"
#include "gtest/gtest.h"
#include "lib/inspect/heap_map_grid.h"
#include "lib/os/sanitizer.h"

namespace fbf::internal {
namespace {

constexpr size_t kMiB = size_t{1} << 20;

class File {
 public:
  ~File() { close(descriptor); }

  std::string contents() const {
    std::string text(static_cast<size_t>(lseek(descriptor, 0, SEEK_END)), ' ');
    EXPECT_EQ(pread(descriptor, text.data(), text.size(), 0), text.size());
    return text;
  }

  const int descriptor = memfd_create("map", 0);
};

std::string take_map() {
  const File file;
  EXPECT_TRUE(write_map(file.descriptor));
  return file.contents();
}

struct Figures {
  size_t live = 0;
  size_t pinned = 0;
  size_t empty = 0;
};

// The headline's, and then each row's.
std::vector<Figures> figures_in(const std::string& map) {
  std::vector<Figures> all;
  for (size_t at = 0; (at = map.find("data-live", at + 1)) != map.npos;) {
    const auto read = [&](const std::string& name) {
      return std::stoul(map.substr(map.find(name, at) + name.size() + 2, 20));
    };
    all.push_back({read("data-live"), read("data-pinned"), read("data-empty")});
  }
  return all;
}

std::map<std::string, size_t> squares_by_colour(const std::string& map) {
  std::map<std::string, size_t> squares;
  const size_t start = map.find("id='pages'");
  const size_t end = map.find("</g>", start);
  for (size_t at = start; (at = map.find("v1h-", at + 1)) < end;) {
    squares[map.substr(map.find('#', at), 7)] +=
        std::stoul(map.substr(at + 4, 4));
  }
  return squares;
}

void expect_whole(const std::string& map) {
  EXPECT_EQ(map.rfind("<svg ", 0), 0);
  EXPECT_EQ(map.find("</svg>\n"), map.size() - 7);
  EXPECT_LT(map.size(), kMiB);
}

void expect_agreement_with_stats_and_trim() {
  const std::string map = take_map();
  expect_whole(map);
  const std::vector<Figures> figures = figures_in(map);
  const Figures heap = figures.at(0);
  const Stats before = stats();
  EXPECT_EQ(heap.live, before.live_bytes);
  EXPECT_EQ(heap.live + heap.pinned + heap.empty, before.committed_bytes);
  EXPECT_EQ(heap.empty, trim());
  EXPECT_EQ(heap.live + heap.pinned, stats().committed_bytes);

  Figures rows;
  for (size_t row = 1; row < figures.size(); ++row) {
    rows.live += figures[row].live;
    rows.pinned += figures[row].pinned;
    rows.empty += figures[row].empty;
  }
  EXPECT_EQ(rows.live, heap.live);
  EXPECT_EQ(rows.pinned, heap.pinned);
  EXPECT_EQ(rows.empty, heap.empty);
}

class HeapMapTest : public testing::Test {
 protected:
  HeapMapTest() { set_purge_delay(std::chrono::milliseconds(-1)); }
  ~HeapMapTest() override {
    evict(100);
    trim();
  }

  void add(size_t count, size_t least, size_t most) {
    for (; count != 0; --count) {
      blocks_.push_back(alloc(least + random_() % (most - least + 1)));
      ASSERT_NE(blocks_.back(), nullptr);
    }
  }
  void evict(size_t percent) {
    std::shuffle(blocks_.begin(), blocks_.end(), random_);
    const size_t kept = blocks_.size() * (100 - percent) / 100;
    free_batch(blocks_.data() + kept, blocks_.size() - kept);
    blocks_.resize(kept);
  }

  std::mt19937_64 random_{1};
  std::vector<void*> blocks_;
};

TEST_F(HeapMapTest, DrawsAnEmptyHeap) {
  expect_agreement_with_stats_and_trim();
}

TEST_F(HeapMapTest, AgreesWithStatsAndTrimForEveryKindOfBlock) {
  for (const size_t percent : {0, 50, 90, 99}) {
    add(10000, 1, 300);
    add(500, 300, 20000);
    add(40, 20000, 600000);
    add(2, 16 * kMiB, 20 * kMiB);
    add(2, 300 * kMiB, 310 * kMiB);
    evict(percent);
    expect_agreement_with_stats_and_trim();
  }
}

TEST_F(HeapMapTest, AgreesWhicheverThreadFreed) {
  std::thread([&] { add(20000, 16, 2000); }).join();
  evict(60);
  add(20000, 16, 2000);
  std::thread([&] { evict(80); }).join();
  expect_agreement_with_stats_and_trim();
}

TEST_F(HeapMapTest, PutsTheMostWastefulSizeFirst) {
  add(20000, 256, 256);
  add(20000, 48, 48);
  evict(80);
  add(10000, 1024, 1024);
  trim();
  const std::string map = take_map();
  EXPECT_LT(map.find(">256 bytes<"), map.find(">48 bytes<"));
  EXPECT_LT(map.find(">48 bytes<"), map.find(">1024 bytes<"));
  EXPECT_NE(map.find(">1024 bytes<"), map.npos);
  EXPECT_EQ(figures_in(map).at(3).live, 10000 * 1024);
}

// Of each five pages, two are in use, one is empty and two are returned. Those
// in use are 1, 3, 5 or 7 eighths live, each in a quarter of the heap.
TEST_F(HeapMapTest, GivesEachStateItsShareOfTheSquares) {
  const auto page = static_cast<size_t>(getpagesize());
  const auto free_where = [&](auto should_go) {
    for (size_t index = 0; index < blocks_.size(); ++index) {
      const auto address = reinterpret_cast<uintptr_t>(blocks_[index]);
      const size_t eighths = 1 + 2 * (4 * index / blocks_.size());
      if (should_go(address / page % 5, address % page < eighths * page / 8)) {
        free(std::exchange(blocks_[index], nullptr));
      }
    }
  };
  add(8 * 16000, page / 8, page / 8);
  std::sort(blocks_.begin(), blocks_.end());
  free_where([](size_t kind, bool) { return kind >= 3; });
  trim();
  free_where([](size_t kind, bool stays) { return kind == 2 || !stays; });
  std::map<std::string, size_t> squares = squares_by_colour(take_map());
  size_t in_use = 0;
  for (const char* shade : kShades) in_use += squares[shade];
  const auto empty = static_cast<double>(squares[kEmptyColour]);
  EXPECT_GT(empty, 10);
  EXPECT_NEAR(in_use, 2 * empty, 3 + empty / 10);
  EXPECT_GT(squares[kReturnedColour], 1.8 * empty);
  for (const char* shade : kShades)
    EXPECT_NEAR(4 * squares[shade], in_use, 12 + empty / 10) << shade;
}

TEST_F(HeapMapTest, ReportsWhyItCannotWrite) {
  EXPECT_FALSE(write_map(-1));
  EXPECT_EQ(errno, EBADF);
  const int full = open("/dev/full", O_WRONLY);
  EXPECT_FALSE(write_map(full));
  EXPECT_EQ(errno, ENOSPC);
  close(full);

  errno = EDOM;
  EXPECT_TRUE(write_map(File().descriptor));
  EXPECT_EQ(errno, EDOM);
}

TEST_F(HeapMapTest, IsNoCancellationPoint) {
  const File file;
  bool written = false;
  std::thread([&] {
    pthread_cancel(pthread_self());
    written = write_map(file.descriptor);
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, nullptr);
  }).join();
  EXPECT_TRUE(written);
}

std::atomic<int> handler_descriptor;
std::atomic<int> maps_from_handler;

void write_from_handler(int) {
  if (write_map(handler_descriptor)) ++maps_from_handler;
}

TEST_F(HeapMapTest, WorksWhileAThreadAllocatesAndInItsSignalHandler) {
  const File file;
  handler_descriptor = file.descriptor;
  std::signal(SIGUSR1, write_from_handler);
  std::atomic<bool> done = false;
  std::thread busy([&] {
    while (!done) {
      add(300, 1, size_t{16} << random_() % 15);
      evict(95);
      trim();
    }
  });
  for (int round = maps_from_handler, end = round + 10; round < end; ++round) {
    pthread_kill(busy.native_handle(), SIGUSR1);
    expect_whole(take_map());
    while (maps_from_handler == round) std::this_thread::yield();
  }
  done = true;
  busy.join();
}

// Sanitizers enlarge frames, and have shadow memory for every block.
#if !defined(FBF_BUILT_WITH_TSAN) && !defined(FBF_BUILT_WITH_ASAN)

size_t stack_used_by(void (*handler)(int)) {
  constexpr char kPaint = 0x5a;
  std::vector<char> memory(kMiB / 8, kPaint);
  const stack_t stack = {memory.data(), 0, memory.size()};
  stack_t old_stack;
  sigaltstack(&stack, &old_stack);
  struct sigaction action = {};
  action.sa_handler = handler;
  action.sa_flags = SA_ONSTACK;
  sigaction(SIGUSR1, &action, nullptr);
  EXPECT_EQ(raise(SIGUSR1), 0);
  sigaltstack(&old_stack, nullptr);
  return memory.end() - std::find_if(memory.begin(), memory.end(),
                                     [](char byte) { return byte != kPaint; });
}

TEST_F(HeapMapTest, NeedsLittleStackAndNoMemory) {
  add(5000, 1, 5000);
  const File file;
  handler_descriptor = file.descriptor;
  const size_t reserved = stats().reserved_bytes;
  EXPECT_LT(stack_used_by(write_from_handler) - stack_used_by([](int) {}),
            5 * 1024);
  EXPECT_EQ(stats().reserved_bytes, reserved);
  expect_whole(file.contents());
}

// No block is touched, so this takes address space alone.
TEST_F(HeapMapTest, StaysSmallForAHundredGibibytes) {
  set_huge_pages(false);
  add(6400, 12 * kMiB, 20 * kMiB);
  evict(50);
  expect_agreement_with_stats_and_trim();
}

#endif

}  // namespace
}  // namespace fbf::internal
