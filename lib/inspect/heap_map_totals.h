// The figures on the heap map.

#ifndef FBF_LIB_INSPECT_HEAP_MAP_TOTALS_H_
#define FBF_LIB_INSPECT_HEAP_MAP_TOTALS_H_

#include <cstddef>
#include <cstdint>

#include "lib/inspect/heap_map_pages.h"
#include "lib/os/pages.h"

namespace fbf::internal {

// Resident bytes, by what keeps them so.
struct Residency {
  size_t resident() const { return live + wasted(); }
  size_t wasted() const { return pinned + empty; }

  Residency& operator+=(const Residency& other) {
    live += other.live;
    pinned += other.pinned;
    empty += other.empty;
    return *this;
  }

  size_t live = 0;
  size_t pinned = 0;  // Free, on pages that are in use.
  size_t empty = 0;   // On pages that trim() would return.
};

class HeapTotals {
 public:
  static constexpr size_t kNone = kPurposes;

  HeapTotals() { walk_pages(PageVisitor(this)); }

  // Resident or not.
  size_t pages() const { return pages_; }

  Residency of(size_t purpose) const {
    const Sums& sums = sums_[purpose];
    return {sums.live_bytes, sums.pages_in_use * page_ - sums.live_bytes,
            sums.empty_pages * page_};
  }
  Residency whole() const {
    Residency sum;
    for (size_t purpose = 0; purpose < kPurposes; ++purpose) sum += of(purpose);
    return sum;
  }

  // The purposes that have pages, the most wasteful first: the one that follows
  // `last`, or kNone. Start with kNone.
  size_t next_by_waste(size_t last) const {
    size_t next = kNone;
    for (size_t purpose = 0; purpose < kPurposes; ++purpose) {
      if (of(purpose).resident() != 0 &&
          (last == kNone || comes_before(last, purpose)) &&
          (next == kNone || comes_before(purpose, next))) {
        next = purpose;
      }
    }
    return next;
  }

 private:
  friend class PageVisitor;

  // Kept small, for a signal handler's stack.
  struct __attribute__((packed)) Sums {
    size_t live_bytes : 44;  // As many as the next can count.
    size_t pages_in_use : 32;
    size_t empty_pages : 28;  // Those of all regions.
  };

  void visit(const PageSpan& span) {
    pages_ += span.pages;
    if (span.state == PageSpan::kReturned) return;
    Sums& sums = sums_[span.purpose];
    sums.live_bytes += span.pages * span.live_bytes_each;
    if (span.state == PageSpan::kInUse) {
      sums.pages_in_use += span.pages;
    } else {
      sums.empty_pages += span.pages;
    }
  }

  bool comes_before(size_t one, size_t other) const {
    const size_t its = of(one).wasted();
    const size_t others = of(other).wasted();
    return its != others ? its > others : one < other;
  }

  const size_t page_ = os::page_size();
  size_t pages_ = 0;
  Sums sums_[kPurposes] = {};
};

}  // namespace fbf::internal

#endif  // FBF_LIB_INSPECT_HEAP_MAP_TOTALS_H_
