// Gives free pages back to the system.

#ifndef FBF_LIB_PAGES_PURGE_H_
#define FBF_LIB_PAGES_PURGE_H_

#include <cstddef>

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
  Scope scope;
  os::Deadline deadline = os::Deadline::never();
  size_t bytes = 0;
};

// For the pages wholly inside a free range that the caller has to itself.
// Returns whether it left some for the next sweep. Pages that the kernel will
// not take, such as locked ones, stay committed but wait for nothing.
bool purge_pages(char* start, size_t bytes, Purge& purge);

// Records that the aligned huge pages of a range may be resident as such.
void note_huge_pages(char* start, size_t bytes);

}  // namespace fbf::internal

#endif  // FBF_LIB_PAGES_PURGE_H_
