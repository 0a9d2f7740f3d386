#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstdint>
#include <cstring>
#include <string>
#include <thread>

#include "gtest/gtest.h"
#include "lib/os/message.h"
#include "lib/os/pages.h"

namespace fbf::internal::os {
namespace {

TEST(Pages, MapHonoursAlignment) {
  for (size_t alignment = 1; alignment <= 1U << 26; alignment *= 4) {
    char* start = map(page_size(), alignment, Backing::kDense);
    ASSERT_NE(start, nullptr);
    EXPECT_EQ(reinterpret_cast<uintptr_t>(start) % alignment, 0U);
    start[page_size() - 1] = 1;
    EXPECT_TRUE(unmap(start, page_size()));
  }
}

TEST(Pages, PurgeZeroesOnlyItsRange) {
  const size_t page = page_size();
  char* start = map(3 * page, page, Backing::kSparse);
  std::memset(start, 7, 3 * page);
  ASSERT_TRUE(purge(start + page, page));
  EXPECT_EQ(std::string(start, 3 * page),
            std::string(page, 7) + std::string(page, 0) + std::string(page, 7));
  unmap(start, 3 * page);
}

TEST(Pages, MapAtLeavesAnOccupiedRangeAlone) {
  char* start = map(page_size(), 1, Backing::kSparse);
  *start = 7;
  EXPECT_EQ(map_at(start, page_size()), Placement::kOccupied);
  EXPECT_EQ(*start, 7);
  unmap(start, page_size());
}

TEST(Pages, FailureKeepsErrno) {
  errno = EDOM;
  EXPECT_EQ(map(kMaxMapping, 1, Backing::kDense), nullptr);
  EXPECT_EQ(errno, EDOM);
}

TEST(Message, FormatsNumbersAndCutsLongLines) {
  testing::internal::CaptureStderr();
  Line().text("a").number(42, 4).number(SIZE_MAX).address(nullptr).print();
  Line().text(std::string(1000, 'x').c_str()).print();
  EXPECT_EQ(testing::internal::GetCapturedStderr(),
            "a  42184467440737095516150x0\n" + std::string(336, 'x') + "\n");
}

// The handler keeps the process alive for long enough that both could print.
TEST(Misuse, OnlyTheFirstOfTwoThreadsPrints) {
  const auto report_twice = [] {
    static std::atomic<bool> handled;
    std::thread([] {
      while (!handled) usleep(100);
      report_misuse(Misuse::kDoubleFree, nullptr);
    }).detach();
    std::signal(SIGABRT, [](int) {
      if (!handled.exchange(true)) usleep(100'000);
    });
    report_misuse(Misuse::kDoubleFree, nullptr);
  };
  EXPECT_DEATH(report_twice(), "^fbf: double free of 0x0\n(qemu: [^\n]*\n)?$");
}

}  // namespace
}  // namespace fbf::internal::os
