// All that has been sampled, whether or not it is still live. It is summed by
// call stack, and by the power of two of the size. Bounded and lock-free.

#ifndef FBF_LIB_PROFILE_SITE_TABLE_H_
#define FBF_LIB_PROFILE_SITE_TABLE_H_

#include <cstddef>
#include <cstdint>

#include "fbf/internal/atomic.h"
#include "lib/profile/levels.h"
#include "lib/profile/sample_table.h"

namespace fbf::internal::profile {

// All zeros is an empty table.
class SiteTable {
 public:
  // What finds no room is summed under an empty stack.
  void add(const Sample& sample);

  // For any thread, even inside the call above.
  size_t capacity() const { return levels_.capacity() + 1; }
  // Makes one sample of the mean size for each site. Returns how many.
  size_t copy_to(Sample* samples, size_t most) const;

 private:
  struct Site {
    void add(const Sample& sample);
    bool read(Sample& sample) const;

    // Written by any thread. Relaxed: they are only reported.
    Atomic<uint64_t> bytes;
    Atomic<uint64_t> block_parts;
    // Written once, by the thread that has claimed the cell. The release pairs
    // with a reader's acquire, and shows the stack.
    Atomic<bool> is_named;
    unwind::Stack stack;
  };

  // A key is a hash, or 0. Written once, by any thread. Relaxed: the sums need
  // no order, and the stack has its own flag.
  using Tables = Levels<Site, 10>;

  Tables levels_;
  Site rest_;
};

}  // namespace fbf::internal::profile

#endif  // FBF_LIB_PROFILE_SITE_TABLE_H_
