// Where an aged heap puts the nodes of a new list, and what that costs.

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory_resource>
#include <set>
#include <vector>

#include "bench/common/listing.h"
#include "bench/workloads/heap.h"
#include "bench/workloads/workload.h"

namespace fbf::bench {
namespace {

using HeapListing = Listing<Heap::Allocator<Item>>;

// The yardstick is the best case: the same list with its nodes side by side, on
// huge pages if the system has them.
Result walk(const Options& options) {
  const size_t nodes = options.scaled(1'000'000);
  Table<std::byte> arena(nodes * (sizeof(Item) + 2 * sizeof(void*)));
  std::pmr::monotonic_buffer_resource resource(arena.data(), arena.size());
  Listing<std::pmr::polymorphic_allocator<Item>> contiguous(nodes, options.seed,
                                                            &resource);
  contiguous.fill();
  HeapListing aged(nodes, options.seed);
  aged.age();
  aged.fill();

  uint64_t checksum = 0;
  Nanoseconds aged_time = Nanoseconds::max();
  Nanoseconds contiguous_time = Nanoseconds::max();
  for (int turn = 0; turn < 3; ++turn) {
    contiguous_time = std::min(contiguous_time,
                               time_of([&] { checksum += contiguous.walk(); }));
    aged_time = std::min(aged_time, time_of([&] { checksum += aged.walk(); }));
  }
  return {checksum,
          {{"aged_ns", ns_each(aged_time, nodes)},
           {"contiguous_ns", ns_each(contiguous_time, nodes)},
           {"ratio", aged_time / contiguous_time}}};
}

// The series gives, node by node, the rank of its address among those of all.
Result address_order(const Options& options) {
  HeapListing listing(options.scaled(10'000), options.seed);
  listing.age();
  listing.fill();

  std::set<const Item*> addresses;
  for (const Item& item : listing.list()) addresses.insert(&item);
  std::vector<size_t> ranks(addresses.size());
  size_t rank = 0;
  for (const Item* item : addresses) ranks[item->serial - 1] = rank++;

  // Either direction counts: some allocators fill their pages downwards.
  double adjacent = 0;
  for (size_t i = 1; i < ranks.size(); ++i) {
    if (ranks[i] == ranks[i - 1] + 1 || ranks[i] + 1 == ranks[i - 1])
      ++adjacent;
  }
  const double percent = 100 * adjacent / static_cast<double>(ranks.size());
  return {listing.walk(), {{"in_order_percent", percent}}, ranks};
}

const Registration kOrderProbes{
    {"walk", Kind::kProbe, walk,
     "Walk 1M nodes allocated on an aged heap, and 1M contiguous nodes"},
    {"address_order", Kind::kProbe, address_order,
     "The addresses of 10,000 nodes allocated on an aged heap"},
};

}  // namespace
}  // namespace fbf::bench
