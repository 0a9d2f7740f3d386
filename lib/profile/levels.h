// A series of hash tables, each twice the size of the last, and mapped when
// first needed. An entry goes into the first that has room in its bucket.

#ifndef FBF_LIB_PROFILE_LEVELS_H_
#define FBF_LIB_PROFILE_LEVELS_H_

#include <cstddef>
#include <cstdint>

#include "fbf/internal/atomic.h"
#include "fbf/internal/bits.h"
#include "lib/os/pages.h"

namespace fbf::internal::profile {

// All zeros has no table. It never gives its memory back.
template <class Record, size_t Count>
class Levels {
 public:
  static constexpr size_t kBucketCells = 16;

  // A mapping that holds the keys, and after them the records.
  struct Level {
    explicit operator bool() const { return start != nullptr; }

    Atomic<uint64_t>* keys() const {
      return reinterpret_cast<Atomic<uint64_t>*>(start);
    }
    Record* records() const {
      return reinterpret_cast<Record*>(keys() + cells);
    }

    // The first cell of a bucket.
    size_t bucket_of(uint64_t key) const {
      return round_down(scramble(key + cells) & (cells - 1), kBucketCells);
    }

    char* start;
    size_t cells;
  };

  Level at(size_t number) const {
    return {number < Count ? starts_[number].load(kAcquire) : nullptr,
            cells_in(number)};
  }

  // False if there is no memory for it.
  Level map(size_t number) {
    if (const Level mapped = at(number); mapped || number >= Count)
      return mapped;
    const size_t bytes =
        round_up(cells_in(number) * (sizeof(uint64_t) + sizeof(Record)),
                 os::page_size());
    char* const start = os::map(bytes);
    char* none = nullptr;
    if (start != nullptr && !starts_[number].compare_exchange_strong(
                                none, start, kRelease, kRelaxed)) {
      os::unmap(start, bytes);
    }
    return at(number);
  }

  size_t capacity() const {
    size_t cells = 0;
    for (size_t number = 0; at(number); ++number) cells += cells_in(number);
    return cells;
  }

 private:
  static constexpr size_t cells_in(size_t number) {
    return size_t{64} << number;
  }

  // Each is written once, by any thread. That release pairs with the acquire in
  // at(), and shows the mapping.
  Atomic<char*> starts_[Count];
};

}  // namespace fbf::internal::profile

#endif  // FBF_LIB_PROFILE_LEVELS_H_
