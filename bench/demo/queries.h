// Two queries that share oneTBB's threads, each with an arena of its own.

#ifndef FBF_BENCH_DEMO_QUERIES_H_
#define FBF_BENCH_DEMO_QUERIES_H_

#include <array>
#include <cstddef>
#include <optional>
#include <string_view>
#include <vector>

namespace fbf::bench {

struct QueryResult {
  const char* name;
  std::optional<size_t> rows;  // None if it was dropped.
  size_t peak_bytes;
  size_t bytes_left;  // After its reset.
};

// One lists the distinct words, and the other would never end.
std::array<QueryResult, 2> run_queries(
    const std::vector<std::string_view>& words, size_t limit);

}  // namespace fbf::bench

#endif  // FBF_BENCH_DEMO_QUERIES_H_
