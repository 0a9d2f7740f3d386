#include "lib/trees/tree_purge.h"

#include <algorithm>

#include "lib/os/pages.h"
#include "lib/pages/commit.h"
#include "lib/space/region.h"

namespace fbf::internal {
namespace {

// Whether slots_of(leaf) has every slot from `first` to before `end`.
template <class SlotsOf>
bool has_all(size_t first, size_t end, SlotsOf slots_of) {
  while (first < end) {
    const size_t stop = std::min(end, round_up(first + 1, kWordBits));
    const Word wanted = low_bits(stop - first) << first % kWordBits;
    if ((slots_of(first / kWordBits) & wanted) != wanted) return false;
    first = stop;
  }
  return true;
}

struct Purged {
  size_t bytes = 0;
  bool refused = false;
};

// Purges each page all of whose slots are in slots_of(leaf).
template <class SlotsOf>
Purged purge_pages(const Tree& tree, SlotsOf slots_of) {
  const size_t page = os::page_size();
  const size_t end = tree.granules * kGranule;
  Purged purged;
  size_t free_from = 0;
  for (size_t offset = 0; offset <= end; offset += page) {
    const size_t past_page = divide_up(offset + page, tree.slot_size);
    if (offset < end && has_all(offset / tree.slot_size,
                                std::min(past_page, tree.slots), slots_of)) {
      continue;
    }
    if (const size_t bytes = offset - free_from; bytes != 0) {
      char* const start = tree.base + free_from;
      purged.bytes += purge(start, bytes);
      purged.refused |= end_of_committed(start, bytes) != start;
    }
    free_from = offset + page;
  }
  return purged;
}

}  // namespace

size_t purge_free_slots(Tree& tree, Reach reach) {
  const bool all_idle = tree.idle_leaves == tree.summary;
  if (all_idle && tree.shown == tree.shown_when_purged) return 0;
  const Word due = reach == Reach::kAll ? tree.summary : tree.idle_leaves;
  const Purged purged = purge_pages(tree, [&](size_t leaf) {
    return (due & bit(leaf)) != 0 ? tree.leaves[leaf].free.load(kRelaxed) : 0;
  });
  if (purged.bytes != 0) tree.committed_leaves = 0;
  tree.shown_when_purged =
      due == tree.summary && !purged.refused ? tree.shown : kNeverPurged;
  tree.idle_leaves = tree.summary;
  return purged.bytes;
}

size_t purge_remote_slots(Tree& tree) {
  // The acquire pairs with the frees, whose writes must precede the purge.
  return purge_pages(tree,
                     [&](size_t leaf) {
                       return tree.leaves[leaf].remote.load(kAcquire);
                     })
      .bytes;
}

}  // namespace fbf::internal
