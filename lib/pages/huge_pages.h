// Transparent huge pages for the regions, given on evidence.
//
// A huge page saves 511 faults and as many TLB entries, but all of it is
// resident at once. So the heap grows on small pages until a stretch of it
// proves to be almost wholly touched. That earns some huge pages, after which
// the next stretch has to prove it again. Small heaps, idle threads and blocks
// that are barely written never pass. Memory that is sure to be filled needs no
// proof, only a heap large enough that the unused end of a page hardly counts.

#ifndef FBF_LIB_PAGES_HUGE_PAGES_H_
#define FBF_LIB_PAGES_HUGE_PAGES_H_

#include <cstddef>

#include "lib/pages/use.h"

namespace fbf::internal {

// Whether the options and the page size allow huge pages at all.
bool huge_pages_enabled();

// Whether the next huge page of new memory should be one. It may spend one of
// those earned.
bool deserves_huge_page(Use use);

// Called with a run that was just claimed. Each untouched huge page that it
// enters is either faulted in, with the rest of it left warm in the pool, or
// kept as a sample.
void consider_huge_pages(char* start, size_t count, Use use);

}  // namespace fbf::internal

#endif  // FBF_LIB_PAGES_HUGE_PAGES_H_
