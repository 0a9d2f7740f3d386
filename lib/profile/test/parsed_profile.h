// Reads a heap profile as pprof does.

#ifndef FBF_LIB_PROFILE_TEST_PARSED_PROFILE_H_
#define FBF_LIB_PROFILE_TEST_PARSED_PROFILE_H_

#include <sys/mman.h>
#include <unistd.h>

#include <cmath>
#include <cstdint>
#include <cstdio>
#include <sstream>
#include <string>
#include <vector>

#include "fbf/profile.h"
#include "gtest/gtest.h"

namespace fbf::test {

struct ParsedProfile {
  struct Row {
    size_t count = 0;
    size_t bytes = 0;
    std::vector<uintptr_t> frames;
  };

  static ParsedProfile take() {
    const int file = memfd_create("profile", 0);
    EXPECT_TRUE(write_heap_profile(file));
    ParsedProfile profile;
    std::string& text = profile.text;
    text.resize(static_cast<size_t>(lseek(file, 0, SEEK_CUR)));
    EXPECT_EQ(pread(file, text.data(), text.size(), 0),
              static_cast<ssize_t>(text.size()));
    close(file);
    profile.parse();
    return profile;
  }

  double estimated_bytes() const {
    double total = 0;
    for (const Row& row : rows) total += estimate(row);
    return total;
  }

  std::string text;
  size_t interval = 0;
  std::vector<Row> rows;  // Those that have live samples.
  double allocated_bytes = 0;

 private:
  double estimate(const Row& row) const {
    const auto bytes = static_cast<double>(row.bytes);
    return bytes /
           -std::expm1(-bytes / static_cast<double>(row.count * interval));
  }

  void parse() {
    std::istringstream lines(text);
    std::string line;
    std::getline(lines, line);
    Row total;
    // NOLINTNEXTLINE(*-string-to-number-conversion): the count is checked.
    ASSERT_EQ(std::sscanf(line.c_str(),
                          "heap profile: %zu: %zu [%*u: %*u] @ heap_v2/%zu",
                          &total.count, &total.bytes, &interval),
              3);
    while (std::getline(lines, line) && !line.empty()) {
      if (line[0] == '#') continue;
      Row& row = rows.emplace_back();
      Row ever;
      // NOLINTNEXTLINE(*-string-to-number-conversion)
      ASSERT_EQ(std::sscanf(line.c_str(), "%zu: %zu [%zu: %zu]", &row.count,
                            &row.bytes, &ever.count, &ever.bytes),
                4);
      if (ever.count != 0) allocated_bytes += estimate(ever);
      std::istringstream words(line.substr(line.find('@') + 1));
      for (uintptr_t frame = 0; words >> std::hex >> frame;) {
        row.frames.push_back(frame);
      }
      total.count -= row.count;
      total.bytes -= row.bytes;
      if (row.count == 0) rows.pop_back();
    }
    EXPECT_EQ(total.count, 0U);
    EXPECT_EQ(total.bytes, 0U);
    std::getline(lines, line);
    EXPECT_EQ(line, "MAPPED_LIBRARIES:");
  }
};

}  // namespace fbf::test

#endif  // FBF_LIB_PROFILE_TEST_PARSED_PROFILE_H_
