// Decides whether a thread is busy enough to have trees of its own.
//
// Those cost it a page or more for each size. A slot from a common heap costs
// only itself, but takes some tenths of a microsecond to get and to free. So a
// thread takes those for as long as that is under a hundredth of its time. One
// that has asked for more is busy for a while, or its bursts would each begin
// with the slowest calls.

#ifndef FBF_LIB_HEAP_PACE_H_
#define FBF_LIB_HEAP_PACE_H_

#include <cstddef>
#include <cstdint>
#include <utility>

namespace fbf::internal {

// All zeros is a thread that has done nothing.
class Pace {
 public:
  // What a thread may take at once grows with the number of threads, as does
  // the memory that sharing saves. It earns that back with time.
  static constexpr size_t kAtOnceForEachHeap = 2;
  static constexpr uint64_t kUsesEachMs = 16;
  static constexpr uint64_t kBusyMs = 400;

  // Counts a use of a common heap. Returns false if that would be too many.
  bool allows_use(size_t heaps, uint64_t now_ms) {
    const auto now = static_cast<uint32_t>(now_ms);
    const uint64_t earned =
        uint64_t{now - std::exchange(last_ms_, now)} * kUsesEachMs;
    uses_ = earned < uses_ ? static_cast<uint32_t>(uses_ - earned) : 0;
    const size_t at_once = heaps * kAtOnceForEachHeap;
    if (++uses_ <= at_once) return true;
    uses_ = static_cast<uint32_t>(at_once + kBusyMs * kUsesEachMs);
    return false;
  }

 private:
  uint32_t last_ms_;
  uint32_t uses_;
};

}  // namespace fbf::internal

#endif  // FBF_LIB_HEAP_PACE_H_
