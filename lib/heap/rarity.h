// Decides which size classes a thread does without a bin for.
//
// A thread that seldom asks for a large size would keep the last few blocks of
// it, and many such threads would keep far more than they ever use at once. So
// a large class counts as rare until the thread shows otherwise. Its frees then
// spill, which offers the tree to other threads, and its refills take one slot.
// Both are slower, but each rare class has under one call in a thousand.

#ifndef FBF_LIB_HEAP_RARITY_H_
#define FBF_LIB_HEAP_RARITY_H_

#include <cstddef>
#include <cstdint>
#include <utility>

namespace fbf::internal {

// All zeros is a class that is not rare. `calls` counts the frees and refills
// that the thread has made, and may wrap.
class Rarity {
 public:
  static constexpr size_t kMostSmallBytes = 2048;
  // So few threads keep too little to be worth sharing.
  static constexpr size_t kMostFewHeaps = 4;
  // A class is common once it has had this many uses in so many calls.
  static constexpr uint8_t kUses = 16;
  static constexpr uint32_t kCalls = kUses * 1024;

  bool is_rare() const { return uses_left_ != 0; }

  // Forgets what the thread has shown.
  void reset(size_t slot_size, size_t heaps, uint32_t calls) {
    const bool rare = slot_size > kMostSmallBytes && heaps > kMostFewHeaps;
    uses_left_ = rare ? kUses : 0;
    counted_from_ = calls;
  }

  // For each allocation while the class is rare.
  void note_use(uint32_t calls) {
    if (--uses_left_ != 0) return;
    if (calls - std::exchange(counted_from_, calls) >= kCalls)
      uses_left_ = kUses;
  }

 private:
  uint32_t counted_from_;
  uint8_t uses_left_;
};

}  // namespace fbf::internal

#endif  // FBF_LIB_HEAP_RARITY_H_
