#include "fbf/profile.h"

#include <cerrno>
#include <cstddef>

#include "lib/api/backend.h"

namespace fbf {
namespace {

using internal::Extension;

// Null, with errno set, if an older copy of fbf serves the process.
const Extension* profiler() {
  const Extension* const more = internal::extension();
  if (more == nullptr) errno = ENOSYS;
  return more;
}

}  // namespace

void set_sample_interval(size_t mean_bytes) noexcept {
  if (const Extension* const more = profiler()) {
    more->set_sample_interval(mean_bytes);
  }
}

bool write_heap_profile(int file_descriptor) noexcept {
  const Extension* const more = profiler();
  return more != nullptr && more->write_heap_profile(file_descriptor);
}

bool write_heap_map(int file_descriptor) noexcept {
  const Extension* const more = profiler();
  return more != nullptr && more->write_heap_map(file_descriptor);
}

}  // namespace fbf
