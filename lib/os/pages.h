// Address space and pages from the kernel. No call here changes errno.

#ifndef FBF_LIB_OS_PAGES_H_
#define FBF_LIB_OS_PAGES_H_

#include <cstddef>

namespace fbf::internal::os {

// What the kernel can address for a program that asks for nothing higher.
constexpr size_t kAddressBits = 48;
constexpr size_t kMaxMapping = size_t{1} << (kAddressBits - 1);

size_t page_size() noexcept;

// How the kernel counts a mapping against its overcommit policy.
enum class Backing {
  kSparse,  // Vast and mostly untouched: not counted. Some sandboxes refuse it.
  kDense,   // Refused if it could never fit in memory.
};

// Maps zeroed, readable and writable pages, at `hint` if that range is vacant.
// `bytes` is a multiple of the page size, `alignment` a power of two. Returns
// null on failure. The pages are small, whatever the system's default.
char* map(size_t bytes, size_t alignment = 1, Backing backing = Backing::kDense,
          const void* hint = nullptr) noexcept;

enum class Placement { kDone, kOccupied, kNoMemory };

// Maps pages at exactly `start`, unless something is there.
Placement map_at(char* start, size_t bytes) noexcept;

// Whether nothing is mapped in a range just now.
bool is_vacant(char* start, size_t bytes) noexcept;

// Whether map() would succeed just now, with `slack` more to align in.
bool has_room_for(size_t bytes, size_t slack = 0) noexcept;

// Whether the kernel refuses this much in one piece however little else is
// mapped. lengthen() does not notice that, as it asks only for the difference.
bool is_beyond_the_machine(size_t bytes) noexcept;

bool unmap(void* start, size_t bytes) noexcept;

// Whether the process runs under `ulimit -v` or `ulimit -d`. In a sandbox there
// is no asking, so it may.
bool address_space_is_limited() noexcept;

// Lengthens a range without copying it, and moves it if it must. Returns null,
// with the range intact, on failure, as when the program has split it by
// madvise().
char* lengthen(char* start, size_t bytes, size_t new_bytes) noexcept;

// Gives pages back; they read as zero afterwards. On failure, as with locked
// memory, they may keep their contents.
bool purge(void* start, size_t bytes) noexcept;

// Whether purge() succeeds without doing anything, as under old emulators and
// some sandboxes. Any number of threads may try that on one page.
bool ignores_purges(char* spare_page) noexcept;

// A transparent huge page, where the small ones are 4 KiB.
constexpr size_t kHugePage = size_t{2} << 20;

// Lets the kernel use transparent huge pages for a range, or stops it.
bool allow_huge_pages(void* start, size_t bytes, bool allowed) noexcept;

// Writes a byte without changing it. If a mapping is split before any of it has
// been written, the kernel cannot join the parts again, and so cannot move
// them.
void keep_joinable(char* byte) noexcept;

// Faults in an aligned kHugePage of zeroes, as one huge page if the kernel has
// one. The range is left closed to huge pages, so that it stays one mapping
// with its neighbours and the kernel never refills what is purged from it.
void fault_in_huge_page(char* start) noexcept;

// Breaks up the huge page that this range is a part of. Until then, purging the
// range would free no memory.
void split_huge_page(void* start, size_t bytes) noexcept;

// Whether a read from the page that starts here would not fault.
bool can_read_page(const void* start) noexcept;

// How many page faults the calling thread has taken; none in a sandbox.
size_t page_faults() noexcept;

}  // namespace fbf::internal::os

#endif  // FBF_LIB_OS_PAGES_H_
