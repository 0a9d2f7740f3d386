#ifndef FBF_LIB_PAGES_USE_H_
#define FBF_LIB_PAGES_USE_H_

#include <cstddef>
#include <cstdint>

namespace fbf::internal {

// How much of some new memory a program is likely to touch. It decides about
// huge pages, and nothing else.
enum class Use : uint8_t {
  kSparse,  // Few of the pages.
  kUnknown,
  kFilled,  // Nearly every page.
};

// A block that grows in modest steps is being filled as it goes.
inline Use use_when_growing(size_t old_size, size_t new_size) {
  return new_size > old_size && new_size / 2 <= old_size ? Use::kFilled
                                                         : Use::kUnknown;
}

}  // namespace fbf::internal

#endif  // FBF_LIB_PAGES_USE_H_
