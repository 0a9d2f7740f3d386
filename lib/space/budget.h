// The process-wide counts of reserved and committed bytes, and the limit.

#ifndef FBF_LIB_SPACE_BUDGET_H_
#define FBF_LIB_SPACE_BUDGET_H_

#include <cstddef>
#include <cstdint>

#include "fbf/internal/atomic.h"
#include "lib/os/pages.h"

namespace fbf::internal {

// A quantity and the most it has been. Written by any thread. Relaxed: it
// guards no data.
class Gauge {
 public:
  void add(size_t amount) {
    note_peak(value_.fetch_add(amount, kRelaxed) + amount);
  }

  // Fails, changing nothing, if the value would pass `limit`. It leaves the
  // peak to the caller, which may yet have to take the amount back.
  bool try_add(size_t amount, size_t limit) {
    size_t before = value();
    do {
      if (amount > limit || before > limit - amount) return false;
    } while (!value_.compare_exchange_weak(before, before + amount, kRelaxed));
    return true;
  }

  void note_peak(size_t value) {
    size_t most = peak();
    while (most < value &&
           !peak_.compare_exchange_weak(most, value, kRelaxed)) {
    }
  }
  void forget_peak() { peak_.store(value(), kRelaxed); }
  void subtract(size_t amount) { value_.fetch_sub(amount, kRelaxed); }

  size_t value() const { return value_.load(kRelaxed); }
  size_t peak() const { return peak_.load(kRelaxed); }

 private:
  Atomic<size_t> value_{0};
  Atomic<size_t> peak_{0};
};

// Address space that fbf has mapped, metadata included.
extern Gauge reserved_bytes;

// Pages for blocks that may be resident: those in use, and free ones that have
// not been purged.
extern Gauge committed_bytes;

// All that trees have ever committed again for slots that they had used before.
// Written by any thread. Relaxed: it only steers choices.
extern Atomic<size_t> refetched_bytes;

// The cap on committed_bytes, or SIZE_MAX.
size_t memory_limit();

// Whether so much more could be committed just now.
inline bool fits_the_limit(size_t bytes) {
  return bytes == 0 || committed_bytes.value() + bytes <= memory_limit();
}

// Counts pages as committed, unless that would pass the memory limit.
bool charge(size_t bytes);

// os::map(), os::map_at() and os::unmap(), counted.
char* reserve(size_t bytes, size_t alignment = 1);
os::Placement reserve_at(char* start, size_t bytes);
void unreserve(char* start, size_t bytes);

}  // namespace fbf::internal

#endif  // FBF_LIB_SPACE_BUDGET_H_
