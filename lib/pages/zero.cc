// A committed page may never have been written. Reading it then costs
// no memory on most kernels, while clearing it would. So each page is read
// first, which for a used one ends at once, and a stretch of unused ones is
// left to the kernel.

#include "lib/pages/zero.h"

#include <algorithm>
#include <cstdint>
#include <cstring>

#include "fbf/internal/bits.h"
#include "lib/os/pages.h"
#include "lib/pages/purge.h"

namespace fbf::internal {
namespace {

constexpr size_t kCleanPagesBeforeSkip = 4;
constexpr size_t kFirstSkip = size_t{256} << 10;

// A program that writes once a page does so at `stride_offset`.
bool is_zero(const char* start, size_t bytes, size_t stride_offset) {
  return start[0] == 0 && start[std::min(stride_offset, bytes - 1)] == 0 &&
         std::memcmp(start, start + 1, bytes - 1) == 0;
}

}  // namespace

void clear_used_pages(char* start, size_t bytes) {
  const size_t page = os::page_size();
  char* const end = start + bytes;
  char* used_from = start;  // One long memset() is faster than many.
  const auto clear_up_to = [&](char* stop) {
    std::memset(used_from, 0, static_cast<size_t>(stop - used_from));
  };
  size_t clean_pages = 0;
  size_t skip = kFirstSkip;
  Purge purge = {Scope::kAll};
  for (char* at = start; at != end;) {
    const auto left = static_cast<size_t>(end - at);
    size_t step = std::min(left, page - reinterpret_cast<uintptr_t>(at) % page);
    if (!is_zero(at, step, reinterpret_cast<uintptr_t>(start) % page)) {
      clean_pages = 0;
      skip = kFirstSkip;
      at += step;
      continue;
    }
    clear_up_to(at);
    if (++clean_pages > kCleanPagesBeforeSkip && left >= kFirstSkip) {
      const size_t stretch = std::min(skip, round_down(left, page));
      if (purge.works() && os::purge(at, stretch)) {
        step = stretch;
        skip *= 2;
      } else {
        clean_pages = 0;  // So these have to be read.
      }
    }
    used_from = at += step;
  }
  clear_up_to(end);
}

}  // namespace fbf::internal
