#ifndef FBF_BENCH_COMMON_TABLE_H_
#define FBF_BENCH_COMMON_TABLE_H_

#include <cstddef>
#include <vector>

namespace fbf::bench {

// Maps `bytes` that stay resident until the process ends.
void* map_table(size_t bytes);

// The size of all tables so far, to be taken off the resident set.
size_t table_bytes();

// What is resident in this process besides its files and its tables.
double heap_resident_bytes();

template <class T>
struct TableAllocator {
  using value_type = T;

  TableAllocator() = default;
  template <class U>
  explicit TableAllocator(const TableAllocator<U>& /*other*/) {}

  T* allocate(size_t count) {
    return static_cast<T*>(map_table(sizeof(T) * count));
  }
  void deallocate(T* /*table*/, size_t /*count*/) {}

  bool operator==(const TableAllocator& /*other*/) const { return true; }
  bool operator!=(const TableAllocator& /*other*/) const { return false; }
};

// An array for a benchmark's own bookkeeping. It bypasses the allocator under
// test, so it costs the same time under each and counts as nobody's memory.
// Make tables at their final size, before the workload reaches its peak.
template <class T>
using Table = std::vector<T, TableAllocator<T>>;

}  // namespace fbf::bench

#endif  // FBF_BENCH_COMMON_TABLE_H_
