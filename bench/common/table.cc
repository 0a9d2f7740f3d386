#include "bench/common/table.h"

#include <sys/mman.h>
#include <unistd.h>

#include <atomic>
#include <cstddef>
#include <cstring>
#include <new>

#include "bench/common/resident.h"

namespace fbf::bench {
namespace {

// Any thread adds to it; it is read after they are joined, so relaxed will do.
std::atomic<size_t> mapped_bytes{0};

}  // namespace

void* map_table(size_t bytes) {
  const auto page = static_cast<size_t>(getpagesize());
  bytes = (bytes + page - 1) / page * page;
  void* table = mmap(nullptr, bytes, PROT_READ | PROT_WRITE,
                     MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (table == MAP_FAILED) throw std::bad_alloc();
  madvise(table, bytes, MADV_HUGEPAGE);  // Fewer TLB misses of our own making.
  std::memset(table, 0, bytes);
  mapped_bytes.fetch_add(bytes, std::memory_order_relaxed);
  return table;
}

size_t table_bytes() { return mapped_bytes.load(std::memory_order_relaxed); }

double heap_resident_bytes() {
  return static_cast<double>(status_bytes("RssAnon:")) -
         static_cast<double>(table_bytes());
}

}  // namespace fbf::bench
