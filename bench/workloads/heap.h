#ifndef FBF_BENCH_WORKLOADS_HEAP_H_
#define FBF_BENCH_WORKLOADS_HEAP_H_

// The workloads are compiled once for each way of calling an allocator.
#if defined(FBF_BENCH_INLINE)
#include "bench/common/fbf_heap.h"
#elif defined(FBF_BENCH_SCALABLE)
#include "bench/common/tbb_heap.h"
#else
#include "bench/common/malloc_heap.h"
#endif

namespace fbf::bench {

#if defined(FBF_BENCH_INLINE)
using Heap = FbfHeap;
#elif defined(FBF_BENCH_SCALABLE)
using Heap = TbbHeap;
#else
using Heap = MallocHeap;
#endif

}  // namespace fbf::bench

#endif  // FBF_BENCH_WORKLOADS_HEAP_H_
