// Pages that the program never touches stay out, and those it does are reused.

#include <fcntl.h>
#include <linux/kernel-page-flags.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <csignal>
#include <cstring>
#include <fstream>
#include <optional>
#include <random>
#include <string>
#include <vector>

#include "fbf/c_api.h"
#include "fbf/fbf.h"
#include "fbf/pool.h"
#include "gtest/gtest.h"
#include "stress/audit.h"
#include "stress/block.h"
#include "stress/fresh_process.h"
#include "stress/process.h"

namespace fbf::stress {
namespace {

const auto kPage = static_cast<size_t>(getpagesize());

void stop_the_clock() { set_purge_delay(std::chrono::milliseconds(-1)); }

size_t huge_bytes() {
  return std::stoul(read_field("/proc/self/smaps_rollup", "AnonHugePages:")) *
         kKiB;
}

bool system_gives_huge_pages() {
  constexpr size_t kBytes = 8 * kMiB;
  void* const probe = mmap(nullptr, kBytes, PROT_READ | PROT_WRITE,
                           MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  madvise(probe, kBytes, MADV_HUGEPAGE);
  std::memset(probe, 1, kBytes);
  const bool gives = kPage == 4096 && huge_bytes() >= 6 * kMiB;
  munmap(probe, kBytes);
  return gives;
}

Blocks fill(size_t size, size_t bytes) {
  Blocks blocks(bytes / size);
  for (Block& block : blocks) block = make_filled_block(size);
  return blocks;
}

void touch_one_byte(size_t size, size_t offset) {
  static_cast<volatile char*>(alloc(size))[offset] = 1;
}

TEST(HugePages, DenseHeapsKeepThem) {
  if (!system_gives_huge_pages()) GTEST_SKIP();
  for (const size_t size : {size_t{208}, 24 * kKiB, 700 * kKiB, 20 * kMiB}) {
    in_child_process([&] {
      fill(size, 60 * kMiB);
      EXPECT_GE(huge_bytes(), 40 * kMiB) << size;
    });
  }
}

// Counts the faults of a dense heap, besides those of the test's own lists.
template <class Size>
size_t faults_to_fill(size_t bytes, Size next_size) {
  const size_t before = page_faults();
  for (size_t size = 0; bytes > size; bytes -= size) {
    size = next_size();
    std::memset(alloc(size), 1, size);
  }
  return page_faults() - before;
}

TEST(HugePages, ADenseHeapGetsThemFromItsFirstMiB) {
  if (!system_gives_huge_pages()) GTEST_SKIP();
  for (const size_t size : {48, 700, 4400}) {
    in_child_process([&] {
      fbf::free(alloc(size));
      EXPECT_LT(faults_to_fill(8 * kMiB, [=] { return size; }),
                2 * kMiB / kPage)
          << size;
    });
  }
}

FRESH_TEST(HugePages, ASparseBlockKeepsNoneFromTheDenseOnesAfterIt) {
  if (!system_gives_huge_pages()) GTEST_SKIP();
  faults_to_fill(8 * kMiB, [] { return 512; });
  size_t faults = 0;
  for (int round = 0; round < 8; ++round) {
    ASSERT_NE(fbf_calloc(1, 2200 * kKiB), nullptr);
    faults += faults_to_fill(4 * kMiB, [] { return 512; });
  }
  EXPECT_LT(faults, 3 * kMiB / kPage);
}

// The trees of these have far more addresses than have been handed out.
FRESH_TEST(HugePages, FilledBlocksOfManySizesEarnThem) {
  if (!system_gives_huge_pages()) GTEST_SKIP();
  std::mt19937 random(1);
  const auto any_size = [&] {
    return (8 + random() % 8) * kKiB << random() % 4;
  };
  EXPECT_LT(faults_to_fill(48 * kMiB, any_size), 24 * kMiB / kPage);
}

// Such a block leaves nearly half of a huge page that the next cannot use.
FRESH_TEST(HugePages, BlocksOfAMiBDoNotGetOneEach) {
  if (!system_gives_huge_pages()) GTEST_SKIP();
  stop_the_clock();
  fill(kMiB, 64 * kMiB);
  for (size_t round = 0; round < 16; ++round) {
    ASSERT_NE(fbf_calloc(1, 2 * kMiB + round * 128 * kKiB), nullptr);
    const size_t start = committed_bytes();
    fill(kMiB, 8 * kMiB);
    ASSERT_LT(committed_bytes() - start, 11 * kMiB) << round;
  }
}

// Each round leaves a survivor in every MiB, so that no place is untouched.
FRESH_TEST(HugePages, AHeapThatGrowsAgainFillsItsHoles) {
  size_t reserved = 0;
  for (int round = 0; round < 6; ++round) {
    const Blocks blocks = make_blocks(2048, 8192);
    for (size_t index = 0; index < blocks.size(); ++index) {
      if (index % 512 != 0) blocks[index].check_and_free();
    }
    trim();
    if (round == 0) reserved = stats().reserved_bytes;
  }
  EXPECT_LT(stats().reserved_bytes, reserved + 10 * kMiB);
}

FRESH_TEST(HugePages, CanBeTurnedOff) {
  set_huge_pages(false);
  const size_t before = huge_bytes();
  fill(208, 12 * kMiB);
  fill(12 * kMiB, 24 * kMiB);
  EXPECT_LT(huge_bytes(), before + 6 * kMiB);  // The test's own lists may.
}

TEST(HugePages, BarelyTouchedBlocksGetNone) {
  for (const size_t size : {100 * kKiB, 3 * kMiB, 40 * kMiB, kGiantSize}) {
    in_child_process([&] {
      const size_t before = resident_bytes();
      for (int count = 0; count < 150; ++count) touch_one_byte(size, size / 2);
      // The address map has an entry for each granule of a run.
      const size_t each = 2 * kPage + std::min(size, 40 * kMiB) / 1024;
      EXPECT_LT(resident_bytes_above(before), 150 * each + 3 * kMiB) << size;
    });
  }
}

FRESH_TEST(HugePages, RoomyBuffersAfterADenseHeapWasteOneGrantAtMost) {
  fill(3000, 40 * kMiB);
  const size_t before = resident_bytes();
  for (int count = 0; count < 400; ++count) touch_one_byte(600 * kKiB, 0);
  EXPECT_LT(resident_bytes_above(before), 400 * kPage + 20 * kMiB);
}

FRESH_TEST(HugePages, AFewFilledBlocksEarnNoneForTheRest) {
  std::mt19937 random(1);
  const size_t before = resident_bytes();
  size_t written = 0;
  for (int count = 0; count < 120; ++count) {
    const size_t size = kMiB / 2 + random() % (5 * kMiB);
    if (count % 8 == 7) {
      written += make_filled_block(size).size();
    } else {
      touch_one_byte(size, 0);
    }
  }
  EXPECT_LT(resident_bytes_above(before), written + 32 * kMiB);
}

// Whether the kernel holds a whole huge page for this byte. Only root is told.
std::optional<bool> lies_in_a_huge_page(const void* address) {
  const auto entry_of = [](const char* path, uint64_t index) {
    uint64_t entry = 0;
    const int file = open(path, O_RDONLY);
    const bool read =
        pread(file, &entry, 8, static_cast<off_t>(index * 8)) == 8;
    close(file);
    return read ? entry : 0;
  };
  const uint64_t frame =
      entry_of("/proc/self/pagemap",
               reinterpret_cast<uintptr_t>(address) / kPage) %
      (uint64_t{1} << 55);
  const uint64_t flags = frame == 0 ? 0 : entry_of("/proc/kpageflags", frame);
  if (flags == 0) return std::nullopt;
  return (flags >> KPF_THP & 1) != 0;
}

size_t count_in_huge_pages(const Blocks& blocks) {
  return static_cast<size_t>(std::count_if(
      blocks.begin(), blocks.end(),
      [](const Block& at) { return lies_in_a_huge_page(at.start()) == true; }));
}

// While the child lives, the kernel declines to split what the two share.
TEST(HugePages, APurgeDuringASnapshotSplitsThemAfterIt) {
  if (!system_gives_huge_pages() || !lies_in_a_huge_page(&kPage)) GTEST_SKIP();
  for (const size_t one_survivor_in : {2, 40}) {
    in_child_process([&] {
      const Blocks blocks = fill(32 * kKiB, 48 * kMiB);
      const pid_t snapshot = fork();
      if (snapshot == 0) {
        for (;;) pause();
      }
      Blocks survivors;
      for (size_t index = 0; index < blocks.size(); ++index) {
        index % one_survivor_in == 0 ? survivors.push_back(blocks[index])
                                     : blocks[index].check_and_free();
      }
      trim();
      EXPECT_GT(count_in_huge_pages(survivors), survivors.size() / 2);
      kill(snapshot, SIGKILL);
      waitpid(snapshot, nullptr, 0);
      set_background_purge(true);
      EXPECT_TRUE(eventually([&] {
        usleep(10'000);
        return count_in_huge_pages(survivors) <= survivors.size() / 8;
      }));
    });
  }
}

TEST(HugePages, APurgeInsideOneSplitsIt) {
  if (!system_gives_huge_pages() || !lies_in_a_huge_page(&kPage)) GTEST_SKIP();
  in_child_process([] {
    stop_the_clock();
    const Blocks blocks = fill(1280, 48 * kMiB);
    Blocks survivors;
    for (size_t index = 0; index < blocks.size(); ++index) {
      index % 700 == 0 ? survivors.push_back(blocks[index])
                       : blocks[index].check_and_free();
    }
    ASSERT_GT(count_in_huge_pages(survivors), survivors.size() / 2);
    trim();
    // The kernel leaves a page whole if it is busy just then.
    EXPECT_LE(count_in_huge_pages(survivors), survivors.size() / 8);
    audit(survivors);
  });
}

// Only this flag keeps them out where the system's setting is `always`.
bool is_closed_to_huge_pages(const void* address) {
  const auto wanted = reinterpret_cast<uintptr_t>(address);
  std::ifstream file("/proc/self/smaps");
  bool inside = false;
  for (std::string line; std::getline(file, line);) {
    if (inside && line.rfind("VmFlags:", 0) == 0) {
      return line.find(" nh") != std::string::npos;
    }
    if (line.find('-') < line.find(' ')) {
      inside =
          std::stoul(line, nullptr, 16) <= wanted &&
          wanted < std::stoul(line.substr(line.find('-') + 1), nullptr, 16);
    }
  }
  return false;
}

template <class AnyPool>
void expect_closed_to_huge_pages() {
  AnyPool fixed(64, 1'000'000);
  EXPECT_TRUE(is_closed_to_huge_pages(fixed.alloc()));
  AnyPool growing(4096);
  for (int count = 0; count < 5000; ++count) {
    void* const slot = growing.alloc();
    ASSERT_TRUE(count % 500 != 0 || is_closed_to_huge_pages(slot)) << count;
  }
}

// The next block there may be a sparse one.
TEST(HugePages, AFreedRunIsClosedToThemAtOnce) {
  if (!system_gives_huge_pages()) GTEST_SKIP();
  for (const size_t kept : {14 * kMiB, 6 * kMiB}) {
    in_child_process([&] {
      fbf::free(alloc(16));
      fbf::free(alloc(kMiB + 100 * kKiB));  // Its place is remembered.
      char* const start =
          static_cast<char*>(fbf::realloc(alloc(14 * kMiB), kept));
      ASSERT_FALSE(is_closed_to_huge_pages(start + 5 * kMiB));
      fbf::free(start);
      EXPECT_TRUE(is_closed_to_huge_pages(start + 5 * kMiB));
    });
  }
}

TEST(HugePages, PoolsAndSmallHeapsAreClosedToThem) {
  if (access("/sys/kernel/mm/transparent_hugepage", F_OK) != 0) GTEST_SKIP();
  in_child_process([] {
    expect_closed_to_huge_pages<Pool>();
    expect_closed_to_huge_pages<ConcurrentPool>();
    EXPECT_TRUE(is_closed_to_huge_pages(alloc(64)));
    EXPECT_TRUE(is_closed_to_huge_pages(alloc(3 * kMiB)));
  });
}

// Most kernels map one shared page of zeroes.
bool reading_makes_pages_resident() {
  void* const probe = mmap(nullptr, kMiB, PROT_READ | PROT_WRITE,
                           MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  const size_t before = resident_bytes();
  check_zeroed(probe, kMiB);
  const bool does = resident_bytes_above(before) >= 12 * kPage;
  munmap(probe, kMiB);
  return does;
}

TEST(Calloc, LeavesUntouchedPagesOut) {
  // It reads a few pages after each used one, and up to 256 KiB at the end.
  const size_t each =
      4 * kPage +
      (reading_makes_pages_resident() ? 32 * kPage + 256 * kKiB : 0);
  for (const size_t size : {120 * kKiB, 3 * kMiB, 40 * kMiB, kGiantSize}) {
    if (size < each) continue;
    in_child_process([&] {
      stop_the_clock();
      const size_t before = resident_bytes();
      std::vector<void*> tables(size < 40 * kMiB ? 100 : 6);
      for (size_t round = 0; round < 3; ++round) {
        for (void*& table : tables) {
          char* const bytes = static_cast<char*>(table = fbf_calloc(size, 1));
          for (const size_t entry : {size_t{9}, size / 2, size - 1}) {
            ASSERT_EQ(bytes[entry], 0);
            bytes[entry] = 1;
          }
        }
        EXPECT_LT(resident_bytes_above(before), tables.size() * each + kMiB)
            << size << " in round " << round;
        free_batch(tables.data(), tables.size());
      }
    });
  }
}

FRESH_TEST(Calloc, ReusesThePagesOfABlockThatWasFilled) {
  stop_the_clock();
  set_huge_pages(false);
  for (const size_t size : {90 * kKiB, 11 * kMiB}) {
    const auto use = [&] {
      void* const table = fbf_calloc(1, size);
      check_zeroed(table, size);
      fbf::free(std::memset(table, 1, size));
    };
    use();
    const size_t before = page_faults();
    for (int round = 0; round < 5; ++round) use();
    EXPECT_LT(page_faults() - before, 10U) << size;
  }
}

FRESH_TEST(LockedPages, KeepOnlyThemselves) {
  stop_the_clock();
  Blocks blocks = fill(3 * kMiB, 15 * kMiB);
  const Blocks slots = fill(40 * kKiB, 4 * kMiB);
  blocks.insert(blocks.end(), slots.begin(), slots.end());
  std::vector<char*> locked;
  for (const size_t index : {0, 2, 3, 20, 70}) {
    locked.push_back(blocks[index].start() + blocks[index].size() / 3);
    *locked.back() = 1;
    ASSERT_EQ(mlock(locked.back(), 1), 0);
  }
  for (const Block& block : blocks) fbf::free(block.start());
  trim();
  EXPECT_EQ(committed_bytes(), locked.size() * kPage);
  audit({});

  // They have kept their bytes, so calloc() has to clear them.
  char* const table = static_cast<char*>(fbf_calloc(19, kMiB));
  ASSERT_TRUE(table <= locked[0] && locked[2] < table + 19 * kMiB);
  EXPECT_EQ(*locked[0] + *locked[1] + *locked[2], 0);
  fbf::free(table);
  munlockall();
  audit_empty();
}

FRESH_TEST(Buffers, FreedPagesServeTheNextWhateverItsSize) {
  stop_the_clock();
  set_huge_pages(false);
  std::mt19937 random(1);
  void* frames[5] = {};
  size_t written = 0;
  const auto replace_frames = [&](int count) {
    for (written = 0; count != 0; --count) {
      const size_t size = 2 * kMiB + random() % (28 * kMiB);
      void*& frame = frames[random() % 5];
      fbf::free(frame);
      frame = alloc(size);
      for (size_t at = 0; at < size; at += kPage) {
        static_cast<volatile char*>(frame)[at] = 1;
      }
      written += size;
    }
  };
  replace_frames(30);
  const size_t before = page_faults();
  replace_frames(100);
  EXPECT_LT((page_faults() - before) * kPage, written / 20);
  EXPECT_LT(stats().peak_committed_bytes, 5 * 30 * kMiB * 5 / 4);
}

FRESH_TEST(Buffers, RunsAndMappingsInTurnKeepTheirPages) {
  stop_the_clock();
  set_huge_pages(false);
  const auto use_each = [] {
    for (const size_t size : {kGiantSize, 24 * kMiB, 5 * kMiB, 300 * kMiB}) {
      fbf::free(std::memset(alloc(size), 1, 4 * kMiB));
    }
  };
  use_each();
  const size_t before = page_faults();
  for (int round = 0; round < 5; ++round) use_each();
  EXPECT_LT(page_faults() - before, 20U);
}

}  // namespace
}  // namespace fbf::stress
