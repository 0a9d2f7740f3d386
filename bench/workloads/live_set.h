#ifndef FBF_BENCH_WORKLOADS_LIVE_SET_H_
#define FBF_BENCH_WORKLOADS_LIVE_SET_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "bench/common/block.h"
#include "bench/common/table.h"
#include "bench/workloads/script.h"

namespace fbf::bench {

// A fixed number of live blocks, which a script replaces one at a time.
// Each set has a cache line to itself, since each may belong to another thread.
template <class Heap>
class alignas(128) LiveSet {
 public:
  explicit LiveSet(size_t count) : blocks_(count) {}

  // Allocates every block, taking the sizes from the end of `script` backwards
  // so that replay() does not start by asking for the same ones.
  void fill(const Script& script) {
    for (size_t i = 0; i < blocks_.size(); ++i) {
      blocks_[i] = new_block<Heap>(
          script[script.size() - 1 - i % script.size()].size, i);
    }
  }

  // Takes `count` steps from `first` on, going round `script` as often as
  // needed.
  void replay(const Script& script, size_t first, size_t count) {
    for (first %= script.size(); count > 0; first = 0) {
      const size_t length = std::min(count, script.size() - first);
      replace(&script[first], length);
      count -= length;
    }
  }

  // Frees the blocks of `count` steps, whose indices differ, then replaces
  // them.
  void replace_together(const Step* steps, size_t count) {
    for (size_t i = 0; i < count; ++i)
      checksum_ += delete_block<Heap>(blocks_[steps[i].index]);
    for (size_t i = 0; i < count; ++i)
      blocks_[steps[i].index] = new_block<Heap>(steps[i].size, i);
  }

  // Frees every block. Returns the checksum of all that were ever freed.
  uint64_t drain() {
    for (char* block : blocks_) checksum_ += delete_block<Heap>(block);
    return checksum_;
  }

 private:
  [[gnu::noinline]] void replace(const Step* steps, size_t count) {
    char** blocks = blocks_.data();
    uint64_t checksum = 0;
    for (size_t i = 0; i < count; ++i) {
      const Step step = steps[i];
      checksum += delete_block<Heap>(blocks[step.index]);
      blocks[step.index] = new_block<Heap>(step.size, i + step.size);
    }
    checksum_ += checksum;
  }

  Table<char*> blocks_;
  uint64_t checksum_ = 0;
};

}  // namespace fbf::bench

#endif  // FBF_BENCH_WORKLOADS_LIVE_SET_H_
