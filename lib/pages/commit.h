// Which pages of the regions are committed. A page that is not reads as zero.
//
// The caller must have the range to itself: claimed granules, or free slots
// that nobody else can hand out. The bits are atomic because neighbours share
// their words, and relaxed because whatever passes a range between threads
// orders its bits too.

#ifndef FBF_LIB_PAGES_COMMIT_H_
#define FBF_LIB_PAGES_COMMIT_H_

#include <cstddef>

namespace fbf::internal {

// Commits every page that the range touches. Fails, changing nothing, at the
// memory limit.
bool commit(char* start, size_t bytes);

// Gives back the pages wholly inside the range. Returns how many bytes that
// took off the committed count.
size_t purge(char* start, size_t bytes);

// Zeroes whole pages that are to hold metadata, and takes them off the count.
void wipe(char* start, size_t bytes);

// How many bytes of the pages that the range touches are not committed.
size_t uncommitted_bytes(const char* start, size_t bytes);

// The end of the last committed page that the range touches, or else `start`.
// The range is zero from there on.
char* end_of_committed(char* start, size_t bytes);

}  // namespace fbf::internal

#endif  // FBF_LIB_PAGES_COMMIT_H_
