// What can be done about a heap that is already fragmented. fbf's own API moves
// blocks and compacts containers; every other allocator has to copy.

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <ctime>
#include <functional>
#include <iterator>
#include <list>
#include <map>
#include <type_traits>
#include <unordered_map>
#include <utility>

#include "bench/common/block.h"
#include "bench/common/cache.h"
#include "bench/common/random.h"
#include "bench/common/resident.h"
#include "bench/common/stopwatch.h"
#include "bench/common/table.h"
#include "bench/workloads/heap.h"
#include "bench/workloads/script.h"
#include "bench/workloads/workload.h"

namespace fbf::bench {
namespace {

// In CPU time, since most turns are long enough to be interrupted.
template <class Work>
Nanoseconds best_time_of(int turns, Work work) {
  Nanoseconds best = Nanoseconds::max();
  while (turns-- != 0) {
    const Nanoseconds start = cpu_time(CLOCK_THREAD_CPUTIME_ID);
    work();
    best = std::min(best, cpu_time(CLOCK_THREAD_CPUTIME_ID) - start);
  }
  return best;
}

template <class AnyHeap, size_t Percent>
Result evict(const Options& options) {
  Cache<AnyHeap> cache(options.scaled(1'000'000), options.seed);
  AnyHeap::trim();
  const double before = heap_resident_bytes();
  const auto resident_over_live = [&] {
    AnyHeap::trim();
    return (heap_resident_bytes() - before) /
           static_cast<double>(cache.live_bytes());
  };
  cache.fill();
  cache.evict(Percent);
  Result result;
  result.metrics = {{"left_ratio", resident_over_live()}};
  if constexpr (AnyHeap::kMovesBlocks) {
    double passes = 0;
    while (passes < 3 && cache.relocate() != 0) ++passes;
    result.metrics.emplace_back("passes", passes);
    result.metrics.emplace_back("relocated_ratio", resident_over_live());
  } else {
    cache.copy();
    result.metrics.emplace_back("copied_ratio", resident_over_live());
  }
  result.checksum = cache.checksum();
  return result;
}

// Calls on a dense heap, in the order of allocation. No block is touched.
template <class AnyHeap, size_t Blocks>
Result stay(const Options& options) {
  const Script script =
      shuffled_script(options.scaled(Blocks), kMixedSizes, options.seed);
  Table<void*> blocks(script.size());
  const auto allocate = [&] {
    for (size_t i = 0; i < script.size(); ++i) {
      blocks[i] = or_die(AnyHeap::alloc(script[i].size));
    }
  };
  const auto free_all = [&] {
    for (void* const block : blocks) AnyHeap::free(block);
  };
  const int turns = Blocks < 100'000 ? 100 : 3;
  Result result;
  if constexpr (AnyHeap::kMovesBlocks) {
    allocate();
    const auto pass = [&] {
      for (void*& block : blocks) block = AnyHeap::relocate(block);
    };
    const Nanoseconds stay_time = best_time_of(turns, pass);
    free_all();
    const Nanoseconds pair_time =
        best_time_of(turns, [&] { allocate(), free_all(); });
    result.metrics = {{"stay_ns", ns_each(stay_time, blocks.size())},
                      {"pair_ns", ns_each(pair_time, blocks.size())},
                      {"ratio", stay_time / pair_time}};
  }
  return result;
}

using Entry = std::pair<const uint64_t, uint64_t>;
using List = std::list<Entry, Heap::Allocator<Entry>>;
using Map = std::map<uint64_t, uint64_t, std::less<>, Heap::Allocator<Entry>>;
using HashMap = std::unordered_map<uint64_t, uint64_t, std::hash<uint64_t>,
                                   std::equal_to<>, Heap::Allocator<Entry>>;

template <class Container>
Container build(const Table<uint64_t>& keys) {
  Container container;
  for (const uint64_t key : keys) container.insert(container.end(), {key, key});
  return container;
}

template <class Container>
[[gnu::noinline]] uint64_t walk(const Container& container) {
  uint64_t sum = 0;
  for (const Entry& entry : container) sum += entry.second;
  keep(sum);
  return sum;
}

// Leaves the nodes in no order. A map's already are.
void scatter(List& list) { list.sort(); }
void scatter(Map& /*map*/) {}
void scatter(HashMap& map) { map.rehash(2 * map.bucket_count()); }

template <class Container>
Container build_in_order(size_t nodes) {
  Container container;
  if constexpr (std::is_same_v<Container, HashMap>) {
    container.reserve(nodes);  // Each key has a bucket to itself.
  }
  for (uint64_t key = 0; key < nodes; ++key) {
    container.insert(container.end(), {key, key});
  }
  return container;
}

template <class AnyHeap, class Container>
void rebuild(Container& container) {
  if constexpr (AnyHeap::kMovesBlocks) {
    AnyHeap::compact(container);
  } else {
    Container(container).swap(container);
  }
}

// Half of the heap is holes, and the container fills only half of those.
template <class Container>
Result compact_container(const Options& options) {
  const Table<uint64_t> keys =
      random_keys(options.scaled(300'000), options.seed);
  const size_t nodes = keys.size();
  const auto fresh = build_in_order<Container>(nodes);
  auto others = build_in_order<Container>(4 * nodes);
  Random random(options.seed);
  for (auto other = others.begin(); other != others.end();) {
    other = random() % 2 == 0 ? others.erase(other) : std::next(other);
  }
  auto container = build<Container>(keys);
  scatter(container);

  const Nanoseconds scattered = best_time_of(2, [&] { walk(container); });
  const size_t resident = resident_bytes();
  const Nanoseconds cost = best_time_of(1, [&] { rebuild<Heap>(container); });
  const auto extra_bytes =
      static_cast<double>(peak_resident_bytes() - resident);
  Nanoseconds rebuilt = Nanoseconds::max();
  Nanoseconds in_order = Nanoseconds::max();
  for (int turn = 0; turn < 3; ++turn) {
    rebuilt = std::min(rebuilt, best_time_of(2, [&] { walk(container); }));
    in_order = std::min(in_order, best_time_of(2, [&] { walk(fresh); }));
  }
  return {walk(container),
          {{"in_order_ns", ns_each(in_order, nodes)},
           {"scattered_ns", ns_each(scattered, nodes)},
           {"rebuilt_ns", ns_each(rebuilt, nodes)},
           {"ratio", rebuilt / in_order},
           {"cost_ns", ns_each(cost, nodes)},
           {"extra_bytes", extra_bytes / static_cast<double>(nodes)}}};
}

const Registration kCompactionProbes{
    {"evict_50", Kind::kProbe, evict<Heap, 50>,
     "Evict half of a cache of 230 MiB at random, then move or copy the rest"},
    {"evict_85", Kind::kProbe, evict<Heap, 85>,
     "As evict_50, with 85% evicted"},
    {"evict_99", Kind::kProbe, evict<Heap, 99>,
     "As evict_50, with 99% evicted"},
    {"stay_10k", Kind::kProbe, stay<Heap, 10'000>,
     "Ask to relocate each of 10,000 blocks, of which none has to move"},
    {"stay_4m", Kind::kProbe, stay<Heap, 4'000'000>,
     "As stay_10k, with 4M blocks"},
    {"compact_list", Kind::kProbe, compact_container<List>,
     "Compact or copy a sorted list of 300,000 nodes, on a heap full of holes"},
    {"compact_map", Kind::kProbe, compact_container<Map>,
     "As compact_list, for a map that was filled in random order"},
    {"compact_hash", Kind::kProbe, compact_container<HashMap>,
     "As compact_list, for an unordered_map"},
};

}  // namespace
}  // namespace fbf::bench
