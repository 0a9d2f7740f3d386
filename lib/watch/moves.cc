#include "lib/watch/moves.h"

#include <cstring>

#include "lib/heap/relocation.h"
#include "lib/profile/entry_point.h"
#include "lib/watch/calls.h"
#include "lib/watch/tools.h"

namespace fbf::internal::calls {

// The size that was asked for is not known, so all that is usable moves.
FBF_ENTRY_POINT void* alloc_replacement(const void* block) noexcept {
  if (tools::memcheck_serves()) return nullptr;
  const LiveBlock old = LiveBlock::at(block);
  void* const fresh = alloc_better_slot(old);
  if (fresh != nullptr && FBF_UNLIKELY(tools::are_watching())) {
    tools::on_alloc(LiveBlock::at(fresh), old.bytes);
  }
  return fresh;
}

FBF_ENTRY_POINT void* relocate(void* block) noexcept {
  void* const fresh = alloc_replacement(block);
  if (fresh == nullptr) return block;
  std::memcpy(fresh, block, usable_size(block));
  free(block);
  return fresh;
}

}  // namespace fbf::internal::calls
