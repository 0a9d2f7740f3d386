#ifndef FBF_BENCH_WORKLOADS_FOOTPRINT_H_
#define FBF_BENCH_WORKLOADS_FOOTPRINT_H_

// What a heap keeps resident, beside the least that its live blocks need.

#include <cstddef>

#include "bench/common/table.h"

namespace fbf::bench {

struct Block {
  char* start;
  size_t size;
};

// The MiB of pages that `blocks` lie on. Sorts them by address.
double occupied_mib(Table<Block>& blocks);

// The MiB that are resident in this process, less the benchmark's own tables.
double resident_mib();

}  // namespace fbf::bench

#endif  // FBF_BENCH_WORKLOADS_FOOTPRINT_H_
