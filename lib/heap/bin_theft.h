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
#include <cstdint>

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

// Does so for the bins of other threads, with one fence for all. They stay
// closed until their owners next allocate from them.
class Theft {
 public:
  // For the classes from `first` to before `end`.
  explicit Theft(size_t first = 1, size_t end = kClassCount)
      : first_(first), end_(end) {}
  Theft(const Theft&) = delete;
  Theft& operator=(const Theft&) = delete;
  ~Theft() { finish(); }

  // Takes step 1, and the others too if enough has gathered.
  void add(Heap& heap);

  // Takes the other steps. Wherever another thread gets in the way, the heap is
  // left to the next sweep.
  void finish();

 private:
  static constexpr size_t kMostHeaps = 64;
  // Returning so many takes about as long as a step of a sweep.
  static constexpr size_t kEnoughSlots = 4096;

  intptr_t ticket() const;

  const size_t first_;
  const size_t end_;
  Heap* heaps_[kMostHeaps];
  size_t heap_count_ = 0;
  size_t slots_ = 0;
};

// How many slots at the bottom of a stack a thief has taken.
size_t stolen_slots(const Bin& bin);

}  // namespace fbf::internal

#endif  // FBF_LIB_HEAP_BIN_THEFT_H_
