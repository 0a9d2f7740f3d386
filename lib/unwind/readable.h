// Reads memory that a wrong unwind table, or a stack that a coroutine has left,
// may have led to. The kernel is asked once for each page.

#ifndef FBF_LIB_UNWIND_READABLE_H_
#define FBF_LIB_UNWIND_READABLE_H_

#include <cstddef>
#include <cstdint>

namespace fbf::internal::unwind {

class Readable {
 public:
  // `address` is known to be readable.
  explicit Readable(uintptr_t address) : known_page_(address / kPage) {}

  // For up to a page of bytes.
  bool has(uintptr_t address, size_t bytes) {
    return has_page(address / kPage) && has_page((address + bytes - 1) / kPage);
  }

  // Zero if the word cannot be read.
  uintptr_t word_at(uintptr_t address);

 private:
  static constexpr size_t kPage = 4096;

  bool has_page(uintptr_t page);

  uintptr_t known_page_;
};

}  // namespace fbf::internal::unwind

#endif  // FBF_LIB_UNWIND_READABLE_H_
