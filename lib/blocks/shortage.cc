#include "lib/blocks/shortage.h"

#include <algorithm>
#include <utility>

#include "lib/blocks/live_block.h"
#include "lib/heap/thread.h"
#include "lib/inspect/usage.h"
#include "lib/large/run_blocks.h"
#include "lib/os/pages.h"
#include "lib/pages/commit.h"
#include "lib/space/budget.h"
#include "lib/space/granule_mapping.h"
#include "lib/space/runs.h"
#include "lib/sweep/sweep.h"

namespace fbf::internal {
namespace {

// For rounding and metadata: a region's header, a tree space, a heap and a
// tree.
constexpr size_t kMostOverhead = size_t{6} << 20;

}  // namespace

// Other arenas are not disturbed for one that is near its own limit.
bool Shortage::apply_next_remedy() {
  const size_t rounding =
      needs_a_mapping(size_, alignment_) || size_ >= kLargeBytes
          ? kLargeBytes
          : size_ / 8 + alignment_ % kGranule + 2 * os::page_size();
  if (ArenaState* const arena = arena_in_force();
      arena != nullptr && size_ <= os::kMaxMapping &&
      !arena->has_room_for(size_ + rounding)) {
    if (least_ > arena->most_bytes()) return false;
    if (!std::exchange(has_swept_arena_, true)) {
      sweep_arena(*arena, this_thread.heap);
      return true;
    }
    if (!arena->has_room_for(least_) ||
        (fits_the_limit(size_ + rounding) &&
         would_have_room(size_ + kMostOverhead, 0))) {
      return false;
    }
  }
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

// Whether the kernel would grant `bytes` once it had `freed` back. A mapping of
// its own needs more for a moment, to be aligned in.
bool Shortage::would_have_room(size_t bytes, size_t freed) const {
  const auto left = [freed](size_t needed) {
    return round_up(needed - std::min(needed, freed), os::page_size());
  };
  const size_t slack =
      needs_a_mapping(size_, alignment_) && alignment_ > os::kHugePage
          ? alignment_
          : 0;
  // Holes make no longer gap, so they help with that only under a limit.
  return os::has_room_for(left(bytes),
                          slack != 0 && os::address_space_is_limited()
                              ? left(bytes + slack) - left(bytes)
                              : slack);
}

bool Shortage::is_hopeless() const {
  if (size_ > os::kMaxMapping || alignment_ >= os::kMaxMapping) return true;
  // Any free slot may serve it.
  if (fits_a_slot(size_, alignment_)) return false;
  if (size_ > kMaxRunBytes && os::is_beyond_the_machine(size_)) return true;
  const size_t live = count_usage().total().bytes;
  const size_t reserved = reserved_bytes.value();
  return live + least_ > memory_limit() ||
         !would_have_room(least_, reserved - std::min(reserved, live));
}

// Returns false unless the kernel is to blame, and may now relent.
bool Shortage::free_address_space() const {
  const size_t most =
      std::max(size_, needs_a_mapping(size_, alignment_) ? kLargeBytes : 0) +
      kMostOverhead;
  if (!fits_the_limit(least_) || would_have_room(most, 0)) return false;
  const size_t spare = unmappable_bytes();
  if (spare == 0 || !would_have_room(least_, spare)) return false;
  unmap_clean_granules(most + alignment_);
  return true;
}

}  // namespace fbf::internal
