// The live samples, by the address of their block. Bounded and lock-free.
//
// Each sample holds its own stack, so freeing a block leaves nothing behind.

#ifndef FBF_LIB_PROFILE_SAMPLE_TABLE_H_
#define FBF_LIB_PROFILE_SAMPLE_TABLE_H_

#include <cstddef>
#include <cstdint>

#include "fbf/internal/atomic.h"
#include "lib/profile/levels.h"
#include "lib/unwind/stack.h"

namespace fbf::internal::profile {

struct Sample {
  size_t size;    // As asked for.
  double blocks;  // How many such it stands for.
  unwind::Stack stack;
};

// All zeros is an empty table. It never gives its memory back.
class SampleTable {
  struct Record;

 public:
  static constexpr size_t kMaxLevels = 12;

  // A sample that hold() does not find while its block is resized: if the block
  // moves, another thread may get the old address at once.
  class Held {
   public:
    Held() = default;
    explicit operator bool() const { return key_ != nullptr; }

    // One of these ends the hold.
    void put_back() const;
    void erase() const;

    void read(Sample& sample) const;
    void set_size(size_t size) const;

   private:
    friend SampleTable;
    Held(Atomic<uint64_t>* key, Record* record) : key_(key), record_(record) {}

    Atomic<uint64_t>* key_ = nullptr;
    Record* record_ = nullptr;
  };

  // For the block's owner. Fails if the first `levels` tables have no room.
  bool insert(const void* block, const Sample& sample,
              size_t levels = kMaxLevels);
  Held hold(const void* block);

  // For any thread, even inside one of the calls above.
  size_t capacity() const { return levels_.capacity(); }
  // Returns how many it copied. A sample that comes or goes meanwhile may be
  // left out.
  size_t copy_to(Sample* samples, size_t most) const;

 private:
  using Tables = Levels<Record, kMaxLevels>;

  Tables levels_;
};

}  // namespace fbf::internal::profile

#endif  // FBF_LIB_PROFILE_SAMPLE_TABLE_H_
