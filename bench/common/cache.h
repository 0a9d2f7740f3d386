#ifndef FBF_BENCH_COMMON_CACHE_H_
#define FBF_BENCH_COMMON_CACHE_H_

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>

#include "absl/random/distributions.h"
#include "bench/common/block.h"
#include "bench/common/random.h"
#include "bench/common/table.h"

namespace fbf::bench {

// The values of a cache: 16 to 1,024 bytes, each doubling equally likely. They
// are listed in random order, as in a hash table.
template <class Heap>
class Cache {
 public:
  // Allocates nothing from the heap.
  Cache(size_t count, uint64_t seed) : values_(count), random_(seed) {
    for (Value& value : values_) {
      value.size =
          static_cast<size_t>(std::exp2(absl::Uniform(random_, 4.0, 10.0)));
    }
  }
  Cache(const Cache&) = delete;
  Cache& operator=(const Cache&) = delete;
  ~Cache() { evict(100); }

  void fill() {
    uint64_t serial = 0;
    for (Value& value : values_) {
      value.start = new_block<Heap>(value.size, ++serial);
    }
    std::shuffle(values_.begin(), values_.end(), random_);
  }

  void evict(size_t percent) {
    for (size_t count = size() * percent / 100; count != 0; --count) {
      Heap::free(values_.back().start);
      values_.pop_back();
    }
  }

  // One pass, for a heap that can move blocks. Returns how many moved.
  size_t relocate() {
    size_t moved = 0;
    for (Value& value : values_) {
      const char* const old = value.start;
      value.start = static_cast<char*>(Heap::relocate(value.start));
      moved += value.start != old ? 1 : 0;
    }
    return moved;
  }

  // What any heap can do: copies every value, and then frees the old ones.
  void copy() {
    Table<char*> old(size());
    for (size_t i = 0; i < size(); ++i) {
      Value& value = values_[i];
      old[i] = value.start;
      value.start = or_die(Heap::alloc(value.size));
      std::memcpy(value.start, old[i], value.size);
    }
    for (char* const start : old) Heap::free(start);
  }

  size_t size() const { return values_.size(); }

  // As asked for, without the heap's rounding.
  size_t live_bytes() const {
    size_t bytes = 0;
    for (const Value& value : values_) bytes += value.size;
    return bytes;
  }

  uint64_t checksum() const {
    uint64_t sum = 0;
    for (const Value& value : values_) {
      sum = 31 * sum + tag_of(value.start) +
            static_cast<uint8_t>(value.start[value.size - 1]);
    }
    return sum;
  }

 private:
  struct Value {
    char* start;
    size_t size;
  };

  Table<Value> values_;
  Random random_;
};

}  // namespace fbf::bench

#endif  // FBF_BENCH_COMMON_CACHE_H_
