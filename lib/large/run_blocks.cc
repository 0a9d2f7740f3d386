#include "lib/large/run_blocks.h"

#include <algorithm>
#include <cstring>

#include "lib/os/pages.h"
#include "lib/os/sanitizer.h"
#include "lib/pages/commit.h"
#include "lib/pages/huge_pages.h"
#include "lib/pages/runs.h"

namespace fbf::internal {
namespace {

// Releases granules that were claimed but not used.
void put_back(char* start, size_t count) {
  if (count == 0) return;
  const bool cold = end_of_committed(start, count * kGranule) == start;
  release_run(start, count, cold ? Warmth::kCold : Warmth::kWarm);
}

// Leaves alone the pages that are not committed, which are zero already.
void zero(char* block, size_t bytes) {
  sanitizer::unpoison(block, bytes);
  for (size_t offset = 0; offset < bytes; offset += kGranule) {
    char* const start = block + offset;
    const char* const end =
        end_of_committed(start, std::min(kGranule, bytes - offset));
    std::memset(start, 0, static_cast<size_t>(end - start));
  }
}

}  // namespace

char* alloc_run_block(char* run, size_t size, size_t alignment, bool zeroed) {
  const size_t offset = Region::offset_of(run);
  const size_t front = (round_up(offset, alignment) - offset) / kGranule;
  const size_t count = divide_up(size, kGranule);
  char* const block = run + front * kGranule;
  put_back(run, front);
  put_back(block + count * kGranule,
           granules_for(size, alignment) - front - count);

  const size_t bytes = round_up(size, os::page_size());
  if (zeroed) zero(block, bytes);
  if (!commit(block, bytes)) {
    put_back(block, count);
    return nullptr;
  }
  AddressMap::add_block(block, Entry::kRun, bytes);
  return block;
}

bool resize_run_block(char* block, Entry entry, size_t size) {
  const size_t bytes = round_up(size, os::page_size());
  if (bytes == entry.bytes()) return true;
  if (bytes > kMaxRunBytes || Region::offset_of(block) + bytes > kRegionBytes) {
    return false;
  }
  const size_t had = divide_up(entry.bytes(), kGranule);
  const size_t needs = divide_up(bytes, kGranule);
  const size_t more = needs > had ? needs - had : 0;
  char* const old_end = block + had * kGranule;
  if (more != 0) {
    if (!claim_granules(old_end, more)) return false;
    consider_huge_pages(old_end, more, use_when_growing(entry.bytes(), size));
  }
  if (!commit(block, bytes)) {
    put_back(old_end, more);
    return false;
  }
  AddressMap::remove_block(block, entry);
  AddressMap::add_block(block, Entry::kRun, bytes);
  if (needs < had) put_back(block + needs * kGranule, had - needs);
  return true;
}

size_t end_run_block(char* block, Entry entry) {
  AddressMap::remove_block(block, entry);
  return divide_up(entry.bytes(), kGranule);
}

}  // namespace fbf::internal
