#include "lib/calls/moves.h"

#include <cstring>

#include "lib/calls/calls.h"
#include "lib/move/relocation.h"
#include "lib/watch/tools.h"

namespace fbf::internal::calls {

FBF_NOINLINE void* alloc_replacement(const void* block) noexcept {
  if (tools::memcheck_serves()) {
    usable_size(block);  // Checks that it is live. Memcheck's blocks stay.
    return nullptr;
  }
  const LiveBlock old = LiveBlock::at(block);
  void* const fresh = alloc_better_slot(old);
  if (fresh != nullptr && FBF_UNLIKELY(tools::are_watching())) {
    tools::on_replacement(old, LiveBlock::at(fresh));
  }
  return fresh;
}

void* relocate(void* block) noexcept {
  void* const fresh = alloc_replacement(block);
  if (fresh == nullptr) return block;
  std::memcpy(fresh, block, usable_size(block));
  free(block);
  return fresh;
}

}  // namespace fbf::internal::calls
