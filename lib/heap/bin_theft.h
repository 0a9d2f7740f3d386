// Empties a bin, even that of a thread that sleeps or is stopped inside a call.
//
// The owner pops by lowering `top` and then reading `floor`. A thief
//
//   1. closes the bin, by a CAS that puts its ticket in `floor`,
//   2. fences all threads,
//   3. reads `top`, and copies the slots below it, and
//   4. makes them its own, by a CAS that replaces its ticket by their count.
//
// After the fence, a pop either shows in `top` or finds the bin closed. Pushes
// may go on, since they write only above `top`. An owner that finds its bin
// closed swaps `floor`, and so learns how many slots are gone and makes step 4
// fail for any thief that has not got that far. Neither ever waits.

#ifndef FBF_LIB_HEAP_BIN_THEFT_H_
#define FBF_LIB_HEAP_BIN_THEFT_H_

#include <cstddef>

#include "fbf/internal/bin.h"
#include "lib/heap/heap.h"

namespace fbf::internal {

// For the owner of an empty bin that no thief can be looking at.
inline void open_bin(Bin& bin, SizeState& state) {
  state.open_for_frees(bin);
  // Pairs with the acquire in step 1, and shows the thief where `top` now is.
  bin.floor.store(state.bottom(), kRelease);
}

// Returns the slots to their trees, and leaves the bin open.
void empty_own_bin(Bin& bin, SizeState& state);

// Does so for the classes from `first` to before `end`, and leaves their bins
// closed until the owner next allocates from them. Returns false if another
// thread got in the way.
bool empty_bins_of_another(Heap& heap, size_t first, size_t end);

// How many slots at the bottom of a stack a thief has taken.
size_t stolen_slots(const Bin& bin);

}  // namespace fbf::internal

#endif  // FBF_LIB_HEAP_BIN_THEFT_H_
