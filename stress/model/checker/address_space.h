// The fake kernel's address space: an arena, and a record of what is mapped.

#ifndef FBF_STRESS_MODEL_CHECKER_ADDRESS_SPACE_H_
#define FBF_STRESS_MODEL_CHECKER_ADDRESS_SPACE_H_

#include <cstddef>
#include <cstdint>

namespace fbf::model {

// Mappings with no hint lie from kUnhinted on. The arena reaches far enough to
// both sides for the places that the library then picks for its regions.
constexpr uintptr_t kUnhinted = uintptr_t{1} << 40;
constexpr uintptr_t kArenaStart = kUnhinted - (size_t{16} << 30);
constexpr size_t kArenaBytes = size_t{32} << 30;

inline size_t arena_offset(const void* address) {
  return reinterpret_cast<uintptr_t>(address) - kArenaStart;
}

// Whether every byte of the range is.
bool is_mapped(const void* start, size_t bytes);

}  // namespace fbf::model

#endif  // FBF_STRESS_MODEL_CHECKER_ADDRESS_SPACE_H_
