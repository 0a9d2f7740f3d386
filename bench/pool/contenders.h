// The pools under comparison, behind one pair of calls.

#ifndef FBF_BENCH_POOL_CONTENDERS_H_
#define FBF_BENCH_POOL_CONTENDERS_H_

#include <boost/pool/pool.hpp>
#include <cstddef>
#include <memory_resource>

#include "fbf/pool.h"

namespace fbf::bench {

constexpr size_t kSlotSize = 32;

struct FbfPool : Pool {
  FbfPool() : Pool(kSlotSize) {}
};

struct FbfConcurrent : ConcurrentPool {
  FbfConcurrent() : ConcurrentPool(kSlotSize) {}
};

struct Boost {
  void* alloc() { return pool.malloc(); }
  void free(void* slot) { pool.free(slot); }

  boost::pool<> pool{kSlotSize};
};

struct BoostOrdered {
  void* alloc() { return pool.ordered_malloc(); }
  void free(void* slot) { pool.ordered_free(slot); }

  boost::pool<> pool{kSlotSize};
};

template <class Resource>
struct Pmr {
  void* alloc() { return resource.allocate(kSlotSize); }
  void free(void* slot) { resource.deallocate(slot, kSlotSize); }

  Resource resource;
};

using PmrUnsynchronized = Pmr<std::pmr::unsynchronized_pool_resource>;
using PmrSynchronized = Pmr<std::pmr::synchronized_pool_resource>;

}  // namespace fbf::bench

#endif  // FBF_BENCH_POOL_CONTENDERS_H_
