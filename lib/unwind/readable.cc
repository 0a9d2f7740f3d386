#include "lib/unwind/readable.h"

#include "lib/os/pages.h"

namespace fbf::internal::unwind {

bool Readable::has_page(uintptr_t page) {
  if (page != known_page_ &&
      !os::can_read_page(reinterpret_cast<void*>(page * kPage))) {
    return false;
  }
  known_page_ = page;
  return true;
}

// The program's memory is not fbf's to check.
__attribute__((no_sanitize("address", "thread"))) uintptr_t
Readable::word_at(uintptr_t address) {
  return address % sizeof(uintptr_t) == 0 && has(address, sizeof(uintptr_t))
             ? *reinterpret_cast<const uintptr_t*>(address)
             : 0;
}

}  // namespace fbf::internal::unwind
