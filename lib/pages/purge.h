// Gives free pages back to the system.

#ifndef FBF_LIB_PAGES_PURGE_H_
#define FBF_LIB_PAGES_PURGE_H_

#include <cstddef>
#include <cstdint>
#include <optional>

#include "lib/os/clock.h"

namespace fbf::internal {

// How long one call may spend on giving pages back, or on looking for them.
constexpr uint64_t kStepUs = 250;

// Which free pages go.
enum class Scope {
  kIdle,  // Those that have lain unused since the sweep before.
  kAll,
};

// What one call may give back, and how much it has.
struct Purge {
  // False where the kernel reports success and does nothing. Each call asks
  // anew, since a thread may enter a sandbox at any time.
  bool works();

  Scope scope;
  os::Deadline deadline = os::Deadline::never();
  size_t to_spare = 0;  // So many bytes stay although they are due.
  size_t bytes = 0;
  size_t newly_free = 0;  // Those that had been used since the sweep before.
  std::optional<bool> is_ignored = std::nullopt;
};

// For the pages wholly inside a free range that the caller has to itself.
// Returns whether it left some for the next sweep. Pages that the kernel will
// not take, such as locked ones, stay committed but wait for nothing.
bool purge_pages(char* start, size_t bytes, Purge& purge);

}  // namespace fbf::internal

#endif  // FBF_LIB_PAGES_PURGE_H_
