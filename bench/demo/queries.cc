#include "bench/demo/queries.h"

#include <cstdint>
#include <new>

#include "fbf/arena.h"
#include "fbf/tbb.h"
#include "tbb/blocked_range.h"
#include "tbb/parallel_for.h"
#include "tbb/parallel_invoke.h"

namespace fbf::bench {
namespace {

using Range = tbb::blocked_range<size_t>;

// Puts row(0), row(1) and so on in a table, on any of the threads. The table is
// never destroyed: the reset frees it.
template <class MakeRow>
QueryResult run_query(const char* name, size_t limit, size_t count,
                      MakeRow row) {
  using Table = fbf::concurrent_hash_map<decltype(row(0)), bool>;
  Arena arena(name);
  arena.set_memory_limit(limit);
  QueryResult result = {name, std::nullopt, 0, 0};
  try {
    auto* const table = new (arena_allocator<Table>(arena).allocate(1)) Table;
    tbb::parallel_for(Range(0, count), [&](const Range& range) {
      const Arena::Scope scope(&arena);
      for (size_t index = range.begin(); index != range.end(); ++index)
        table->insert({row(index), true});
    });
    result.rows = table->size();
  } catch (const std::bad_alloc&) {
    result.rows = std::nullopt;
  }
  result.peak_bytes = arena.stats().peak_committed_bytes;
  arena.reset();
  result.bytes_left = arena.stats().live_bytes;
  return result;
}

}  // namespace

std::array<QueryResult, 2> run_queries(
    const std::vector<std::string_view>& words, size_t limit) {
  std::array<QueryResult, 2> results = {};
  tbb::parallel_invoke(
      [&] {
        results[0] = run_query("the distinct words", limit, words.size(),
                               [&](size_t index) { return words[index]; });
      },
      [&] {
        results[1] = run_query("a range with no end", limit, SIZE_MAX,
                               [](size_t index) { return index; });
      });
  return results;
}

}  // namespace fbf::bench
