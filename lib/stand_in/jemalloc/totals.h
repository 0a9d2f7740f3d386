// jemalloc's stats.* totals, as of the last change of its epoch.

#ifndef FBF_LIB_STAND_IN_JEMALLOC_TOTALS_H_
#define FBF_LIB_STAND_IN_JEMALLOC_TOTALS_H_

#include <cstddef>
#include <cstdint>

namespace fbf::internal::jemalloc {

enum Total : uint8_t {
  kAllocated,
  kActive,
  kMetadata,
  kResident,
  kMapped,
  kRetained,
  kTotalCount
};

constexpr const char* kTotalNames[kTotalCount] = {
    "allocated", "active", "metadata", "resident", "mapped", "retained"};

uint64_t epoch();
void advance_epoch();

// False for one that the release which serves the process cannot measure.
bool is_known(Total total);
size_t read_total(Total total);

}  // namespace fbf::internal::jemalloc

#endif  // FBF_LIB_STAND_IN_JEMALLOC_TOTALS_H_
