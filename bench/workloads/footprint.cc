#include "bench/workloads/footprint.h"

#include <unistd.h>

#include <algorithm>
#include <cstdint>
#include <functional>

#include "bench/common/resident.h"

namespace fbf::bench {
namespace {

double in_mib(size_t bytes) { return static_cast<double>(bytes) / (1 << 20); }

}  // namespace

double occupied_mib(Table<Block>& blocks) {
  std::sort(blocks.begin(), blocks.end(),
            [](Block a, Block b) { return std::less<>()(a.start, b.start); });
  const auto page = static_cast<uintptr_t>(getpagesize());
  size_t pages = 0;
  uintptr_t counted_to = 0;
  for (const Block block : blocks) {
    const auto start = reinterpret_cast<uintptr_t>(block.start);
    const uintptr_t end = (start + block.size - 1) / page + 1;
    pages += end - std::max(counted_to, start / page);
    counted_to = end;
  }
  return in_mib(pages * page);
}

double resident_mib() {
  return in_mib(resident_bytes()) - in_mib(table_bytes());
}

}  // namespace fbf::bench
