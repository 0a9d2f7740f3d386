// oneTBB's containers, shared by all threads. An operation is one element's
// whole life.

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <thread>
#include <utility>

#include "bench/common/crew.h"
#include "bench/workloads/heap.h"
#include "bench/workloads/script.h"
#include "bench/workloads/workload.h"
#include "oneapi/tbb/concurrent_hash_map.h"
#include "oneapi/tbb/concurrent_map.h"
#include "oneapi/tbb/concurrent_queue.h"

namespace fbf::bench {
namespace {

using Entry = std::pair<const uint64_t, uint64_t>;
using Message = std::array<uint64_t, 8>;

#if defined(FBF_BENCH_DEFAULTS)
using EntryAllocator = tbb::tbb_allocator<Entry>;
using MessageAllocator = tbb::cache_aligned_allocator<Message>;
#else
using EntryAllocator = Heap::Allocator<Entry>;
using MessageAllocator = Heap::Allocator<Message>;
#endif

// Times `rounds` calls of round(member) on every member, and sums the results.
template <class Round>
Result time_rounds(Crew& crew, size_t rounds, size_t round_operations,
                   Round round) {
  const uint64_t checksum = crew.run([&](size_t member) {
    uint64_t sum = 0;
    crew.timed(member, [&] {
      for (size_t i = 0; i < rounds; ++i) sum += round(member);
    });
    return sum;
  });
  return timed_result(checksum, crew.elapsed(), rounds * round_operations);
}

// Visits one member's part of the keys, then waits for the rest of the crew.
template <class Visit>
void visit_together(Crew& crew, size_t part, const Table<uint64_t>& keys,
                    Visit visit) {
  const size_t end = crew.share(part + 1, keys.size());
  for (size_t i = crew.share(part, keys.size()); i < end; ++i) visit(keys[i]);
  crew.meet();
}

Result tbb_hash_map(const Options& options) {
  using Map =
      tbb::concurrent_hash_map<uint64_t, uint64_t,
                               tbb::tbb_hash_compare<uint64_t>, EntryAllocator>;
  Table<uint64_t> keys = random_keys(options.scaled(100'000), options.seed);
  // The map hashes by the low bits, and in these keys the high ones are random.
  for (uint64_t& key : keys) key = __builtin_bswap64(key);
  Map map;
  Crew crew(options.threads);
  return time_rounds(crew, 6, keys.size(), [&](size_t member) {
    visit_together(crew, member, keys,
                   [&](uint64_t key) { map.emplace(key, key); });
    uint64_t sum = 0;
    visit_together(crew, (member + 1) % crew.size(), keys, [&](uint64_t key) {
      Map::const_accessor entry;
      if (!map.find(entry, key)) return;
      sum += entry->second;
      map.erase(entry);
    });
    return sum;
  });
}

Result tbb_skip_list(const Options& options) {
  const Table<uint64_t> keys =
      random_keys(options.scaled(30'000), options.seed);
  tbb::concurrent_map<uint64_t, uint64_t, std::less<>, EntryAllocator> map;
  Crew crew(options.threads);
  return time_rounds(crew, 8, keys.size(), [&](size_t member) {
    visit_together(crew, member, keys,
                   [&](uint64_t key) { map.emplace(key, key); });
    uint64_t sum = 0;
    if (member == 0) {  // This container has no concurrent erase.
      for (const auto& [key, value] : map) sum = 3 * sum + value;
      map.clear();
    }
    crew.meet();
    return sum;
  });
}

// The threads form a ring of queues. One queue for all would time the scheduler
// once threads outnumber cores, since each waits for the ticket before its own.
Result tbb_queue(const Options& options) {
  using Queue = tbb::concurrent_queue<Message, MessageAllocator>;
  constexpr size_t kBurst = 1000;
  Crew crew(options.threads);
  Table<Queue> queues(crew.size());
  const size_t rounds = options.scaled(2560 / crew.size());
  return time_rounds(crew, rounds, kBurst * crew.size(), [&](size_t member) {
    Queue& next = queues[(member + 1) % crew.size()];
    for (size_t i = 0; i < kBurst; ++i) next.push(Message{member + i});
    uint64_t sum = 0;
    Message message{};
    for (size_t i = 0; i < kBurst; ++i) {
      while (!queues[member].try_pop(message)) std::this_thread::yield();
      sum += message.front();
    }
    return sum;
  });
}

const Registration kTbbContainers{
    {"tbb_hash_map", Kind::kThreaded, tbb_hash_map,
     "Insert 100,000 keys in a concurrent_hash_map; other threads erase them"},
    {"tbb_skip_list", Kind::kThreaded, tbb_skip_list,
     "Insert 30,000 keys in a concurrent_map; one thread walks and clears it"},
    {"tbb_queue", Kind::kThreaded, tbb_queue,
     "Pass 64-byte messages round a ring of concurrent_queues"},
};

}  // namespace
}  // namespace fbf::bench
