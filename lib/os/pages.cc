#include "lib/os/pages.h"

#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <cstdint>

#include "lib/os/keep_errno.h"

namespace fbf::internal::os {
namespace {

// Older headers lack these. Older kernels ignore the first and refuse the
// second.
constexpr int kFixedNoReplace = 0x100000;
constexpr int kAdviseCold = 20;

char* map_near(const void* hint, size_t bytes, Backing backing, int flags = 0) {
  const KeepErrno keep;
  flags |= MAP_PRIVATE | MAP_ANONYMOUS |
           (backing == Backing::kSparse ? MAP_NORESERVE : 0);
  void* start = mmap(const_cast<void*>(hint), bytes, PROT_READ | PROT_WRITE,
                     flags, -1, 0);
  return start == MAP_FAILED ? nullptr : static_cast<char*>(start);
}

size_t gap_to_alignment(const char* start, size_t alignment) {
  return -reinterpret_cast<uintptr_t>(start) & (alignment - 1);
}

char* map_aligned(size_t bytes, size_t alignment, Backing backing,
                  const void* hint) {
  if (hint != nullptr || alignment <= page_size()) {
    char* start = map_near(hint, bytes, backing);
    if (start == nullptr || gap_to_alignment(start, alignment) == 0) {
      return start;
    }
    unmap(start, bytes);
  }
  const size_t slack = alignment - page_size();
  // Only `bytes` will be used, so a vast alignment must not count as demand.
  char* padded = map_near(nullptr, bytes + slack,
                          slack > bytes ? Backing::kSparse : backing);
  if (padded == nullptr) return nullptr;
  const size_t front = gap_to_alignment(padded, alignment);
  if (front != 0) unmap(padded, front);
  if (front != slack) unmap(padded + front + bytes, slack - front);
  return padded + front;
}

bool advise(void* start, size_t bytes, int advice) {
  const KeepErrno keep;
  return madvise(start, bytes, advice) == 0;
}

}  // namespace

size_t page_size() noexcept { return static_cast<size_t>(getpagesize()); }

char* map(size_t bytes, size_t alignment, Backing backing,
          const void* hint) noexcept {
  if (bytes > kMaxMapping || alignment > kMaxMapping) return nullptr;
  char* const start = map_aligned(bytes, alignment, backing, hint);
  if (start != nullptr) allow_huge_pages(start, bytes, false);
  return start;
}

Placement map_at(char* start, size_t bytes) noexcept {
  char* mapped = map_near(start, bytes, Backing::kSparse);
  if (mapped == nullptr) return Placement::kNoMemory;
  if (mapped != start) unmap(mapped, bytes);
  // Some kernels pass over a hint that leaves no room to align a huge page.
  if (mapped != start && bytes >= kHugePage) {
    mapped = map_near(start, bytes, Backing::kSparse, kFixedNoReplace);
    if (mapped != start && mapped != nullptr) unmap(mapped, bytes);
  }
  if (mapped != start) return Placement::kOccupied;
  allow_huge_pages(start, bytes, false);
  return Placement::kDone;
}

bool unmap(void* start, size_t bytes) noexcept {
  const KeepErrno keep;
  return munmap(start, bytes) == 0;
}

bool address_space_is_limited() noexcept {
  const KeepErrno keep;
  const auto is_set = [](auto resource) {
    rlimit limit{};
    return getrlimit(resource, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY;
  };
  return is_set(RLIMIT_AS) || is_set(RLIMIT_DATA);
}

char* lengthen(char* start, size_t bytes, size_t new_bytes) noexcept {
  const KeepErrno keep;
  void* const moved = mremap(start, bytes, new_bytes, MREMAP_MAYMOVE);
  return moved == MAP_FAILED ? nullptr : static_cast<char*>(moved);
}

bool purge(void* start, size_t bytes) noexcept {
  return advise(start, bytes, MADV_DONTNEED);
}

bool allow_huge_pages(void* start, size_t bytes, bool allowed) noexcept {
  return advise(start, bytes, allowed ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
}

// The byte may not have been handed out yet, and is then poisoned.
__attribute__((no_sanitize("address"))) void keep_joinable(
    char* byte) noexcept {
  volatile char* const target = byte;
  *target = *target;
}

// The byte it writes belongs to no block, so it is poisoned.
__attribute__((no_sanitize("address"))) void fault_in_huge_page(
    char* start) noexcept {
  if (!allow_huge_pages(start, kHugePage, true)) return;
  *static_cast<volatile char*>(start) = 0;
  allow_huge_pages(start, kHugePage, false);
}

void split_huge_page(void* start, size_t bytes) noexcept {
  advise(start, bytes, kAdviseCold);
}

size_t page_faults() noexcept {
  const KeepErrno keep;
  rusage usage{};
  getrusage(RUSAGE_THREAD, &usage);
  return static_cast<size_t>(usage.ru_minflt);
}

}  // namespace fbf::internal::os
