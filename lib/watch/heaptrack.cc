#include "lib/watch/heaptrack.h"

#include "lib/os/next_symbol.h"

namespace fbf::internal::heaptrack {

namespace {

// heaptrack starts when one of its wrappers is first called, and a replacement
// in the executable hides them all.
__attribute__((constructor(101))) void wake_heaptrack() {
  if (!is_running()) return;
  if (void* const next_free = os::next_symbol("free")) {
    reinterpret_cast<void (*)(void*)>(next_free)(nullptr);
  }
}

}  // namespace
}  // namespace fbf::internal::heaptrack
