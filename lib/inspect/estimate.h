// The heap's totals, for a program that polls them.
//
// Counting every mark of a large heap takes tens of milliseconds. This reads a
// sample of the trees, and a larger one until the standard error of the live
// bytes is under 3%. Up to 64 MiB of trees it reads them all.

#ifndef FBF_LIB_INSPECT_ESTIMATE_H_
#define FBF_LIB_INSPECT_ESTIMATE_H_

#include <cstddef>

namespace fbf::internal {

// Each of the first three is at most the next.
struct Estimate {
  size_t live_bytes;
  size_t active_bytes;  // Of the pages that live blocks lie on.
  size_t committed_bytes;
  size_t metadata_bytes;  // Mapped, whether resident or not.
  size_t reserved_bytes;
};

Estimate estimate_totals() noexcept;

}  // namespace fbf::internal

#endif  // FBF_LIB_INSPECT_ESTIMATE_H_
