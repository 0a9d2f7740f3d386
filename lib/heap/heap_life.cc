#include "lib/heap/heap.h"
#include "lib/os/sanitizer.h"
#include "lib/pages/commit.h"
#include "lib/pages/runs.h"
#include "lib/space/address_map.h"
#include "lib/space/lanes.h"
#include "lib/space/region.h"
#include "lib/trees/route.h"
#include "lib/trees/tree_pool.h"
#include "lib/trees/tree_purge.h"

namespace fbf::internal {

Heap* Heap::acquire() {
  if (const size_t number = idle_heaps().take_first(); number != kNoBit) {
    Heap* const heap = reinterpret_cast<Heap*>(granule_start(number));
    heap->inbox_.reopen();
    return heap;
  }
  constexpr size_t kBytes = granules() * kGranule;
  char* const run = claim_run_for_metadata(granules());
  if (run == nullptr) return nullptr;
  sanitizer::unpoison(run, kBytes);
  wipe(run, kBytes);
  AddressMap::fill(run, kBytes, Entry(Entry::kHeap));
  return reinterpret_cast<Heap*>(run);
}

void Heap::release() {
  collect();
  flush_all();
  spare_runs_.release_all();
  while (trees_ != nullptr) {
    Tree& tree = *trees_;
    const size_t granules = tree.granules;
    if (char* const run = try_retire(tree)) {
      release_run(run, granules, Warmth::kWarm);
    } else {
      detach(tree);
      orphan(tree);
    }
  }
  for (Tree* next = inbox_.close(); next != nullptr;) {
    const Route route(*next);
    next = next->next_in_inbox;
    route.dequeue();
    route.announce();
  }
  idle_heaps().set(granule_number(this));
}

size_t Heap::sweep(Reach reach) {
  collect();
  // What is freed now has to lie idle until the next sweep. What the bins hold
  // does not ask for one, or a thread that does little would sweep forever.
  const bool again = freed_since_sweep_ && reach == Reach::kIdle;
  flush_all();
  spare_runs_.release_all();
  size_t purged = 0;
  for (Tree* next = trees_; next != nullptr;) {
    Tree& tree = *next;
    next = tree.next;
    const size_t granules = tree.granules;
    const bool due = reach == Reach::kAll || tree.idle_leaves == tree.summary;
    if (char* const run = due ? try_retire(tree) : nullptr) {
      purged += purge_and_release_run(run, granules);
    } else {
      purged += purge_free_slots(tree, reach);
    }
  }
  freed_since_sweep_ = false;
  sweep_timer_.stop();
  if (again) sweep_timer_.request();
  return purged;
}

}  // namespace fbf::internal
