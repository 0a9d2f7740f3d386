// Which pages of the regions are committed. A page that is not reads as zero.
//
// The caller must have the range to itself: claimed granules, or free slots of
// a tree that it has locked. The bits are atomic because neighbours share their
// words, and relaxed because whatever passes a range between threads orders its
// bits too.

#ifndef FBF_LIB_PAGES_COMMIT_H_
#define FBF_LIB_PAGES_COMMIT_H_

#include <cstddef>

namespace fbf::internal {

// Commits every page that the range touches, and marks it as in use. Fails,
// changing nothing, at the memory limit of the process or of the range's arena.
bool commit(char* start, size_t bytes);

// Whether commit() would change nothing.
bool is_in_use(const char* start, size_t bytes);

// How many bytes of the pages that the range touches are not committed.
size_t uncommitted_bytes(const char* start, size_t bytes);

// How many bytes from `start` on lie on committed pages, up to `bytes`.
size_t committed_prefix(const char* start, size_t bytes);

// The end of the last committed page that the range touches, or else `start`.
// The range is zero from there on.
char* end_of_committed(char* start, size_t bytes);

// Clears the bits of the pages wholly inside the range, for a caller that has
// purged them or moved them elsewhere. Returns the bytes that were committed.
size_t forget_pages(char* start, size_t bytes);

}  // namespace fbf::internal

#endif  // FBF_LIB_PAGES_COMMIT_H_
