// The options, and the report that one of them asks for.

#include "lib/os/options.h"

#include <unistd.h>

#include <chrono>
#include <cstdlib>
#include <string>

#include "fbf/c_api.h"
#include "fbf/fbf.h"
#include "gtest/gtest.h"
#include "lib/os/cgroup.h"

namespace fbf::internal {
namespace {

constexpr size_t kMiB = size_t{1} << 20;

// Runs `body` in a new process that starts with `variable` set. It must return
// true, and the pattern must match all of its standard error.
void expect_with(const char* variable, const std::string& value, bool (*body)(),
                 const std::string& errors = "") {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  setenv(variable, value.c_str(), 1);
  EXPECT_EXIT(std::exit(body() ? 0 : 1), testing::ExitedWithCode(0),
              "^" + errors + "$")
      << variable << '=' << value;
  unsetenv(variable);
}

bool fits(size_t size) {
  void* const block = alloc(size);
  fbf::free(block);
  return block != nullptr;
}

// Whether a freed block's pages go back within `wait` of light use.
bool purges_within(std::chrono::milliseconds wait) {
  fits(4 * kMiB);
  for (auto ms = wait.count(); ms > 0; --ms) {
    for (int call = 0; call < 100; ++call) fits(16);
    if (stats().committed_bytes < 4 * kMiB) return true;
    usleep(1000);
  }
  return false;
}

TEST(Options, ParseWhatTheManualLists) {
  EXPECT_EQ(parse_option(Option::kMemoryLimit, "65536"), 65536U);
  EXPECT_EQ(parse_option(Option::kMemoryLimit, "3k"), 3072U);
  EXPECT_EQ(parse_option(Option::kMemoryLimit, "512M"), 512 * kMiB);
  EXPECT_EQ(parse_option(Option::kMemoryLimit, "2G"), 2048 * kMiB);
  EXPECT_EQ(parse_option(Option::kMemoryLimit, "1T"), kMiB * kMiB);
  EXPECT_EQ(parse_option(Option::kPurgeDelayMs, "0"), 0U);
  EXPECT_EQ(parse_option(Option::kPurgeDelayMs, "never"), kNeverPurge);
  EXPECT_EQ(parse_option(Option::kHugePages, "0"), 0U);
  EXPECT_EQ(parse_option(Option::kHugePages, "1"), 1U);
}

TEST(Options, ASoftLimitMayBeAShareOfWhatIsAllowed) {
  EXPECT_EQ(parse_option(Option::kSoftLimit, "2G"), 2048 * kMiB);
  EXPECT_EQ(parse_option(Option::kSoftLimit, "80%"),
            os::memory_allowed() / 100 * 80);
  EXPECT_LE(
      os::memory_allowed(),
      static_cast<uint64_t>(sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE)));
  for (const char* text : {"%", "0%", "101%", "-5%", "1.5%", "8G%", "80 %"}) {
    EXPECT_FALSE(parse_option(Option::kSoftLimit, text)) << text;
  }
}

TEST(Options, RejectAllElse) {
  for (const char* text : {"", "M", "-1", "+1", " 1", "1 ", "1.5G", "1MB",
                           "0x10", "18446744073709551616", "16777216T"}) {
    EXPECT_FALSE(parse_option(Option::kMemoryLimit, text)) << text;
    EXPECT_FALSE(parse_option(Option::kPurgeDelayMs, text)) << text;
    EXPECT_FALSE(parse_option(Option::kPrintStats, text)) << text;
  }
  EXPECT_FALSE(parse_option(Option::kHugePages, "2"));
}

TEST(Options, BadValueIsNamedOnceAndIgnored) {
  for (const char* variable :
       {"FBF_PURGE_DELAY_MS", "FBF_HUGE_PAGES", "FBF_MEMORY_LIMIT", "FBF_STATS",
        "FBF_ASAN_HEAP", "FBF_BACKGROUND_PURGE", "FBF_SANDBOXED",
        "FBF_SOFT_LIMIT"}) {
    expect_with(
        variable, "1x", [] { return fits(64 * kMiB); },
        std::string("fbf: ignoring ") + variable + "=1x: expected [^\n]+\n");
  }
}

TEST(Options, EmptyValueIsTheDefault) {
  expect_with("FBF_MEMORY_LIMIT", "", [] { return fits(64 * kMiB); });
}

TEST(Options, MemoryLimitHoldsUntilTheProgramOverridesIt) {
  expect_with("FBF_MEMORY_LIMIT", "2M", [] {
    const bool held = fits(kMiB) && !fits(3 * kMiB);
    set_memory_limit(0);
    return held && fits(3 * kMiB);
  });
}

TEST(Options, PurgeDelayHoldsUntilTheProgramOverridesIt) {
  expect_with("FBF_PURGE_DELAY_MS", "never", [] {
    const bool held = !purges_within(std::chrono::seconds(1));
    set_purge_delay(std::chrono::milliseconds(0));
    return held && purges_within(std::chrono::seconds(30));
  });
}

TEST(Options, SoftLimitHoldsUntilTheProgramOverridesIt) {
  expect_with("FBF_SOFT_LIMIT", "2M", [] {
    set_purge_delay(std::chrono::milliseconds(-1));
    const bool held = purges_within(std::chrono::seconds(30));
    set_soft_limit(0);
    return held && !purges_within(std::chrono::milliseconds(100));
  });
}

TEST(Options, HugePagesHoldUntilTheProgramOverridesThem) {
  expect_with("FBF_HUGE_PAGES", "0", [] {
    const bool held = get_option(Option::kHugePages) == 0;
    fbf_set_huge_pages(true);
    return held && get_option(Option::kHugePages) == 1;
  });
}

bool leave_blocks() {
  for (int index = 0; index < 3; ++index) static_cast<void>(alloc(48));
  return fits(1024) && alloc(kMiB) != nullptr && alloc(64 * kMiB) != nullptr;
}

constexpr char kReport[] =
    "fbf: 68157584 bytes live in 5 blocks, [0-9]+ committed "
    "\\(peak [0-9]+\\), [0-9]+ reserved\n"
    "fbf: +size +live blocks +live bytes +held bytes +peak held\n"
    "fbf: +48 +3 +144 +[1-9][0-9]* +[1-9][0-9]*\n"
    "fbf: +1024 +0 +0 +[0-9]+ +[1-9][0-9]*\n"
    "fbf: +medium +1 +1048576\n"
    "fbf: +large +1 +67108864 +67108864 +67108864\n"
    "fbf: process [0-9]+ \"options_test\"\n";

TEST(Report, IsPrintedAtExit) {
  expect_with("FBF_STATS", "1", leave_blocks, kReport);
}

TEST(Report, OutlastsTheClosingOfStandardError) {
  const auto body = [] { return leave_blocks() && close(STDERR_FILENO) == 0; };
  expect_with("FBF_STATS", "1", body, kReport);
}

TEST(Report, IsPrintedOnRequest) {
  const auto body = [] {
    const bool left = leave_blocks();
    fbf_print_stats(STDERR_FILENO);
    return left;
  };
  expect_with("FBF_STATS", "0", body, kReport);
}

}  // namespace
}  // namespace fbf::internal
