#include "lib/os/pages.h"

#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <cstdint>
#include <ctime>

#include "fbf/internal/config.h"
#include "lib/os/keep_errno.h"
#include "lib/os/options.h"

namespace fbf::internal::os {
namespace {

// Older headers lack these. Older kernels ignore the first and refuse the
// second.
constexpr int kFixedNoReplace = 0x100000;
constexpr int kAdviseCold = 20;

// Takes address space alone, or returns null.
char* claim(const void* hint, size_t bytes, int flags = MAP_PRIVATE) {
  const KeepErrno keep;
  void* const start = mmap(const_cast<void*>(hint), bytes, PROT_NONE,
                           flags | MAP_ANONYMOUS, -1, 0);
  return start == MAP_FAILED ? nullptr : static_cast<char*>(start);
}

bool can_claim(size_t bytes, int flags) {
  char* const start = claim(nullptr, bytes, flags);
  if (start != nullptr) unmap(start, bytes);
  return start != nullptr;
}

Placement claim_at(char* start, size_t bytes) {
  char* claimed = claim(start, bytes);
  if (claimed == nullptr) return Placement::kNoMemory;
  if (claimed != start) unmap(claimed, bytes);
  // Some kernels pass over a hint that leaves no room to align a huge page.
  if (claimed != start && bytes >= kHugePage) {
    claimed = claim(start, bytes, MAP_PRIVATE | kFixedNoReplace);
    if (claimed != start && claimed != nullptr) unmap(claimed, bytes);
  }
  return claimed == start ? Placement::kDone : Placement::kOccupied;
}

size_t gap_to_alignment(const char* start, size_t alignment) {
  return -reinterpret_cast<uintptr_t>(start) & (alignment - 1);
}

char* claim_aligned(size_t bytes, size_t alignment, int flags,
                    const void* hint) {
  if (hint != nullptr || alignment <= page_size()) {
    char* start = claim(hint, bytes, flags);
    if (start == nullptr || gap_to_alignment(start, alignment) == 0) {
      return start;
    }
    unmap(start, bytes);
  }
  const size_t slack = alignment - page_size();
  char* padded = claim(nullptr, bytes + slack, flags);
  if (padded == nullptr) return nullptr;
  const size_t front = gap_to_alignment(padded, alignment);
  if (front != 0) unmap(padded, front);
  if (front != slack) unmap(padded + front + bytes, slack - front);
  return padded + front;
}

// Makes claimed pages usable, or else unmaps them. The advice has to come
// first: locked pages are faulted in at once, and a range that has pages can
// no longer join its neighbours in one mapping.
bool open_up(char* start, size_t bytes) {
  const KeepErrno keep;
  allow_huge_pages(start, bytes, false);
  if (mprotect(start, bytes, PROT_READ | PROT_WRITE) == 0) return true;
  unmap(start, bytes);
  return false;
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
  const int flags =
      MAP_PRIVATE | (backing == Backing::kSparse ? MAP_NORESERVE : 0);
  char* const start = claim_aligned(bytes, alignment, flags, hint);
  return start != nullptr && open_up(start, bytes) ? start : nullptr;
}

Placement map_at(char* start, size_t bytes) noexcept {
  const Placement placement = claim_at(start, bytes);
  return placement == Placement::kDone && !open_up(start, bytes)
             ? Placement::kNoMemory
             : placement;
}

bool is_vacant(char* start, size_t bytes) noexcept {
  const Placement placement = claim_at(start, bytes);
  if (placement == Placement::kDone) unmap(start, bytes);
  return placement != Placement::kOccupied;
}

bool has_room_for(size_t bytes, size_t slack) noexcept {
  if (slack != 0 && !can_claim(bytes + slack, MAP_PRIVATE)) return false;
  char* const start = bytes == 0 ? nullptr : map(bytes);
  if (start != nullptr) unmap(start, bytes);
  return start != nullptr || bytes == 0;
}

// A shared mapping is counted even while it is inaccessible, so this faults in
// nothing under mlockall(). Any other reason to refuse applies to both calls.
bool is_beyond_the_machine(size_t bytes) noexcept {
  return bytes > kMaxMapping || (!can_claim(bytes, MAP_SHARED) &&
                                 can_claim(bytes, MAP_SHARED | MAP_NORESERVE));
}

bool unmap(void* start, size_t bytes) noexcept {
  const KeepErrno keep;
  return munmap(start, bytes) == 0;
}

bool address_space_is_limited() noexcept {
  if (is_sandboxed()) return true;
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

// Each thread picks a byte by its stack. Should two pick the same at once, one
// may get a false yes, which only leaves some pages where they are.
__attribute__((no_sanitize("thread"))) bool ignores_purges(
    char* spare_page) noexcept {
  constexpr size_t kPrimeWithinAPage = 4093;
  volatile char& canary =
      spare_page[reinterpret_cast<uintptr_t>(__builtin_frame_address(0)) %
                 kPrimeWithinAPage];
  canary = 1;
  return purge(spare_page, page_size()) && canary != 0;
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

// A futex wait reads its word first, and every sandbox admits it. This one
// expects an unlikely value, and has no time to wait anyway.
FBF_NOINLINE bool can_read_page(const void* start) noexcept {
  constexpr int kWaitPrivate = 128;
  constexpr uint32_t kUnlikely = 0x9e3779b9;
  const KeepErrno keep;
  const timespec no_time = {};
  return syscall(SYS_futex, start, kWaitPrivate, kUnlikely, &no_time) == 0 ||
         errno == EAGAIN || errno == ETIMEDOUT;
}

size_t page_faults() noexcept {
  if (is_sandboxed()) return 0;
  const KeepErrno keep;
  rusage usage{};
  getrusage(RUSAGE_THREAD, &usage);
  return static_cast<size_t>(usage.ru_minflt);
}

}  // namespace fbf::internal::os
