#include "lib/os/pages.h"

#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <cerrno>
#include <cstdint>

#include "fbf/internal/bits.h"
#include "fbf/internal/config.h"

namespace fbf::internal::os {
namespace {

// free() must keep errno, and so must an allocation that recovers.
class KeepErrno {
 public:
  KeepErrno() = default;
  KeepErrno(const KeepErrno&) = delete;
  KeepErrno& operator=(const KeepErrno&) = delete;
  ~KeepErrno() { errno = saved_; }

 private:
  int saved_ = errno;
};

char* map_near(const void* hint, size_t bytes, Backing backing) {
  const KeepErrno keep;
  const int flags = MAP_PRIVATE | MAP_ANONYMOUS |
                    (backing == Backing::kSparse ? MAP_NORESERVE : 0);
  void* start = mmap(const_cast<void*>(hint), bytes, PROT_READ | PROT_WRITE,
                     flags, -1, 0);
  return start == MAP_FAILED ? nullptr : static_cast<char*>(start);
}

size_t gap_to_alignment(const char* start, size_t alignment) {
  return -reinterpret_cast<uintptr_t>(start) & (alignment - 1);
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

bool map_at(char* start, size_t bytes) noexcept {
  char* mapped = map_near(start, bytes, Backing::kSparse);
  if (mapped != nullptr && mapped != start) unmap(mapped, bytes);
  return mapped == start;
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

Extension extend(char* start, size_t bytes, size_t new_bytes) noexcept {
  const KeepErrno keep;
  if (mremap(start, bytes, new_bytes, 0) != MAP_FAILED) return Extension::kDone;
  return errno == ENOMEM ? Extension::kNoRoom : Extension::kRefused;
}

bool move(char* start, size_t bytes, char* target,
          size_t target_bytes) noexcept {
  const KeepErrno keep;
  // Growing in the same step leaves one mapping, which can be moved again.
  return mremap(start, bytes, target_bytes, MREMAP_MAYMOVE | MREMAP_FIXED,
                target) != MAP_FAILED;
}

bool purge(void* start, size_t bytes) noexcept {
  return advise(start, bytes, MADV_DONTNEED);
}

bool allow_huge_pages(void* start, size_t bytes, bool allowed) noexcept {
  return advise(start, bytes, allowed ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
}

// The byte it writes belongs to no block, so it is poisoned.
__attribute__((no_sanitize("address"))) void fault_in_huge_page(
    char* start) noexcept {
  if (!allow_huge_pages(start, kHugePage, true)) return;
  *static_cast<volatile char*>(start) = 0;
  allow_huge_pages(start, kHugePage, false);
}

size_t resident_bytes(char* start) noexcept {
  const KeepErrno keep;
  unsigned char states[kHugePage / 4096] = {};
  if (mincore(start, kHugePage, states) != 0) return 0;
  size_t pages = 0;
  for (const unsigned char state : states) pages += state & 1U;
  return pages * page_size();
}

}  // namespace fbf::internal::os
