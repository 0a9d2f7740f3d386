#ifndef FBF_LIB_PAGES_USE_H_
#define FBF_LIB_PAGES_USE_H_

#include <cstddef>
#include <cstdint>

namespace fbf::internal {

// What a program is likely to do with new memory.
enum class Use : uint8_t {
  kSparse,   // Leave the pages untouched.
  kWritten,  // Huge pages may pay.
  kFilled,   // Nearly every page will be touched.
};

// A block that grows in modest steps is being filled as it goes.
inline Use use_when_growing(size_t old_size, size_t new_size) {
  return new_size / 2 <= old_size ? Use::kFilled : Use::kWritten;
}

}  // namespace fbf::internal

#endif  // FBF_LIB_PAGES_USE_H_
