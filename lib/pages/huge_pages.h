// Transparent huge pages, where huge_policy.h finds that they will be used.

#ifndef FBF_LIB_PAGES_HUGE_PAGES_H_
#define FBF_LIB_PAGES_HUGE_PAGES_H_

#include <cstddef>

#include "lib/pages/use.h"

namespace fbf::internal {

// From this size on, a block is opened to huge pages that fault in when they
// are touched. That splits a mapping, so smaller ones get theirs at once.
constexpr size_t kMinAdvisedBytes = size_t{8} << 20;

// Whether these claimed granules have no pages and are due huge ones, but would
// get none because a neighbour has begun on small pages.
bool would_miss_huge_pages(char* start, size_t bytes, Use use);

// For claimed and mapped granules, before they are committed. It may fault in
// the huge pages that they enter, whose other granules are left free and dirty.
void fault_in_huge_pages(char* start, size_t bytes, Use use);

// The same for a block of `used_bytes` that is about to be committed whole.
// Returns whether it opened a part to huge pages, which close_to_huge_pages()
// has to undo before the granules serve anything else.
bool give_huge_pages(char* start, size_t used_bytes, Use use);

// The same for a range outside the regions.
void open_to_huge_pages(char* start, size_t bytes, Use use);

void close_to_huge_pages(char* start, size_t bytes);

}  // namespace fbf::internal

#endif  // FBF_LIB_PAGES_HUGE_PAGES_H_
