// The runs of the last few blocks that a thread freed. A buffer that comes and
// goes reuses one, and so stays clear of the words that all threads share.

#ifndef FBF_LIB_HEAP_SPARE_RUNS_H_
#define FBF_LIB_HEAP_SPARE_RUNS_H_

#include <cstddef>

#include "lib/pages/runs.h"

namespace fbf::internal {

// Its granules are claimed, warm and off the address map. All zeros is empty.
class SpareRuns {
 public:
  // Returns null if none has exactly `count` granules.
  char* take(size_t count) {
    for (size_t index = size_; index-- != 0;) {
      if (runs_[index].count == count) return remove(index).start;
    }
    return nullptr;
  }

  // Releases older runs to make room, or this one if it is too long.
  void keep(char* start, size_t count) {
    if (count > kMaxGranules) return release_run(start, count, Warmth::kWarm);
    while (granules_ + count > kMaxGranules || size_ == kMaxRuns) {
      release_oldest();
    }
    runs_[size_++] = {start, count};
    granules_ += count;
  }

  void release_all() {
    while (size_ != 0) release_oldest();
  }

  size_t granules() const { return granules_; }

 private:
  static constexpr size_t kMaxRuns = 8;
  static constexpr size_t kMaxGranules = (size_t{2} << 20) / kGranule;

  struct Run {
    char* start;
    size_t count;
  };

  Run remove(size_t index) {
    const Run run = runs_[index];
    for (--size_; index < size_; ++index) runs_[index] = runs_[index + 1];
    granules_ -= run.count;
    return run;
  }

  void release_oldest() {
    const Run run = remove(0);
    release_run(run.start, run.count, Warmth::kWarm);
  }

  size_t size_;
  size_t granules_;
  Run runs_[kMaxRuns];
};

}  // namespace fbf::internal

#endif  // FBF_LIB_HEAP_SPARE_RUNS_H_
