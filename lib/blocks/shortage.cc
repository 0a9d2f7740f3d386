#include "lib/blocks/shortage.h"

#include "lib/heap/thread.h"
#include "lib/inspect/usage.h"
#include "lib/os/pages.h"
#include "lib/space/budget.h"
#include "lib/space/granule_mapping.h"
#include "lib/space/runs.h"
#include "lib/sweep/sweep.h"

namespace fbf::internal {
namespace {

// A region's header, a chunk's tree space, a heap and a tree.
constexpr size_t kMostOverhead = size_t{2} << 20;

// Whether the kernel would grant `bytes` once it had `freed` back.
bool would_have_room(size_t bytes, size_t freed) {
  return bytes <= freed ||
         os::has_room_for(round_up(bytes - freed, os::page_size()));
}

}  // namespace

bool Shortage::apply_next_remedy() {
  switch (remedies_++) {
    case 0:
      if (is_hopeless()) return false;
      sweep_everything(this_thread.heap);
      return true;
    case 1:
      return free_address_space();
    default:
      return false;
  }
}

bool Shortage::is_hopeless() const {
  if (size_ > os::kMaxMapping || alignment_ >= os::kMaxMapping) return true;
  if (size_ <= kMaxSlotSize) return false;  // Any free slot may serve it.
  if (size_ > kMaxRunBytes && os::is_beyond_the_machine(size_)) return true;
  const size_t live = count_usage().total().bytes;
  const size_t reserved = reserved_bytes.value();
  return live + least_ > memory_limit() ||
         !would_have_room(least_, reserved > live ? reserved - live : 0);
}

// Returns false unless the kernel is to blame, and may now relent.
bool Shortage::free_address_space() const {
  const size_t most = size_ + alignment_ + kMostOverhead;
  if (!fits_the_limit(least_) || would_have_room(most, 0)) return false;
  const size_t spare = unmappable_bytes();
  if (spare == 0 || !would_have_room(least_, spare)) return false;
  unmap_clean_granules(most);
  return true;
}

}  // namespace fbf::internal
