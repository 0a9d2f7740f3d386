// Node containers on one thread. An operation is one node's whole life.

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <iterator>
#include <map>
#include <utility>

#include "absl/container/node_hash_map.h"
#include "bench/common/listing.h"
#include "bench/workloads/heap.h"
#include "bench/workloads/script.h"
#include "bench/workloads/workload.h"

namespace fbf::bench {
namespace {

using EntryAllocator = Heap::Allocator<std::pair<const uint64_t, uint64_t>>;

// On an aged heap a container is rebuilt, walked and destroyed, in rounds.
constexpr size_t kRounds = 2;
constexpr size_t kWalks = 3;

Result aged_list(const Options& options) {
  const size_t nodes = options.scaled(500'000);
  Listing<Heap::Allocator<Item>> listing(nodes, options.seed);
  listing.age();
  uint64_t checksum = 0;
  const Nanoseconds time = time_of([&] {
    for (size_t round = 0; round < kRounds; ++round) {
      listing.fill();
      for (size_t walk = 0; walk < kWalks; ++walk) checksum += listing.walk();
      listing.clear(Survivors::kNone);
    }
  });
  return timed_result(checksum, time, kRounds * nodes);
}

Result aged_map(const Options& options) {
  Table<uint64_t> keys = random_keys(options.scaled(200'000), options.seed);
  using Map = std::map<uint64_t, uint64_t, std::less<>, EntryAllocator>;
  Map old;
  for (const uint64_t key : keys) old.emplace(key, key);
  auto entry = old.begin();
  for (size_t position = 0; entry != old.end(); ++position) {
    entry = survives(Survivors::kOneInTwenty, position) ? std::next(entry)
                                                        : old.erase(entry);
  }

  std::sort(keys.begin(), keys.end());
  uint64_t checksum = 0;
  const Nanoseconds time = time_of([&] {
    for (size_t round = 0; round < kRounds; ++round) {
      Map map;
      for (const uint64_t key : keys) map.emplace_hint(map.end(), key, key);
      for (size_t walk = 0; walk < kWalks; ++walk) {
        for (const auto& [key, value] : map) checksum = 3 * checksum + value;
      }
    }
  });
  return timed_result(checksum, time, kRounds * keys.size());
}

// A cache of the newest keys: each step adds one, reads one and evicts one.
Result absl_node_map(const Options& options) {
  const Table<uint64_t> keys =
      random_keys(options.scaled(1'500'000), options.seed);
  const size_t window = options.scaled(50'000);
  uint64_t checksum = 0;
  const Nanoseconds time = time_of([&] {
    absl::node_hash_map<uint64_t, uint64_t, absl::Hash<uint64_t>,
                        std::equal_to<>, EntryAllocator>
        map;
    for (size_t i = 0; i < keys.size(); ++i) {
      map.emplace(keys[i], i);
      if (i < window) continue;
      checksum += map.at(keys[i - window / 2]);
      map.erase(keys[i - window]);
    }
  });
  return timed_result(checksum, time, keys.size());
}

const Registration kContainers{
    {"aged_list", Kind::kSerial, aged_list,
     "On an aged heap, build a 500,000-node list, walk it 3 times, free it"},
    {"aged_map", Kind::kSerial, aged_map,
     "The same with a 200,000-node std::map, built in key order"},
    {"absl_node_map", Kind::kSerial, absl_node_map,
     "Insert, find and erase in an absl::node_hash_map of 50,000 keys"},
};

}  // namespace
}  // namespace fbf::bench
