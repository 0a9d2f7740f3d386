#ifndef FBF_BENCH_COMMON_LISTING_H_
#define FBF_BENCH_COMMON_LISTING_H_

#include <cstddef>
#include <cstdint>
#include <list>
#include <vector>

#include "absl/random/distributions.h"
#include "bench/common/random.h"
#include "bench/common/stopwatch.h"
#include "bench/common/table.h"

namespace fbf::bench {

// Two words make a 32-byte list node, which no allocator has to round up.
struct Item {
  uint64_t value;
  uint64_t serial;
};

enum class Survivors : uint8_t { kNone, kOneInTwenty };

inline bool survives(Survivors survivors, size_t position) {
  return survivors == Survivors::kOneInTwenty && position % 20 == 0;
}

// The steps of the paper's listing: fill a list with random numbers from 0 to
// 100, walk it, sort it, clear it, and then fill and walk it again.
template <class Allocator>
class Listing {
 public:
  using List = std::list<Item, Allocator>;

  Listing(size_t nodes, uint64_t seed, const Allocator& allocator = {})
      : values_(nodes), list_(allocator), survivors_(allocator) {
    Random random(seed);
    for (uint8_t& value : values_)
      value = absl::Uniform<uint8_t>(random, 0, kValues);
  }

  void fill() {
    uint64_t serial = 0;
    for (const uint8_t value : values_) list_.push_back({value, ++serial});
  }

  // Returns a checksum of the items and their order.
  [[gnu::noinline]] uint64_t walk() const {
    uint64_t sum = 0;
    uint64_t checksum = 0;
    for (const Item& item : list_) {
      sum += item.value ^ item.serial;
      checksum += sum;
    }
    keep(checksum);
    return checksum;
  }

  // Relinks the nodes just as std::list::sort would, but in one pass.
  void sort() {
    std::vector<List> buckets(kValues, List(list_.get_allocator()));
    while (!list_.empty()) move_front_to(buckets[list_.front().value]);
    for (List& bucket : buckets) list_.splice(list_.end(), bucket);
  }

  // Frees the nodes in list order. Survivors are set aside and stay allocated.
  void clear(Survivors survivors) {
    for (size_t position = 0; !list_.empty(); ++position) {
      if (survives(survivors, position)) {
        move_front_to(survivors_);
      } else {
        list_.pop_front();
      }
    }
  }

  // Leaves the list empty, and the heap as a long-running program would.
  void age() {
    fill();
    sort();
    clear(Survivors::kOneInTwenty);
  }

  const List& list() const { return list_; }
  const List& survivors() const { return survivors_; }

 private:
  static constexpr uint8_t kValues = 101;

  void move_front_to(List& other) {
    other.splice(other.end(), list_, list_.begin());
  }

  Table<uint8_t> values_;
  List list_;
  List survivors_;
};

}  // namespace fbf::bench

#endif  // FBF_BENCH_COMMON_LISTING_H_
