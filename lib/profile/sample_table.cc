#include "lib/profile/sample_table.h"

#include "fbf/internal/bits.h"
#include "lib/os/pages.h"

namespace fbf::internal::profile {
namespace {

// A key is a block's address, this flag and a count of the cell's uses:
//
//   no address, no flag   vacant
//   no address, flag      being filled
//   address               a sample, which is held if it has the flag
//
// Any thread claims a vacant key, and then only the block's owner writes it.
// Those stores release, and pair with the acquires of a reader and of the next
// claim.
constexpr uint64_t kBusy = uint64_t{1} << os::kAddressBits;
constexpr uint64_t kAddressMask = kBusy - 1;
constexpr uint64_t kOneUse = 2 * kBusy;

void set_key(Atomic<uint64_t>& key, uint64_t value) {
  key.store(value, kRelease);
}

uint64_t uses_in(uint64_t key) { return round_down(key, kOneUse); }
uint64_t state_in(uint64_t key) { return key % kOneUse; }

// Written by the thread that has the cell. The release pairs with a reader's
// acquire, so that one who reads a later sample also sees that the key has
// changed.
template <class T>
struct Field {
  void set(T value) { atomic.store(value, kRelease); }
  T get() const { return atomic.load(kAcquire); }

  Atomic<T> atomic;
};

}  // namespace

struct SampleTable::Record {
  void write(const Sample& sample) {
    size.set(sample.size);
    blocks.set(sample.blocks);
    depth.set(sample.stack.depth);
    for (size_t index = 0; index < sample.stack.depth; ++index) {
      frames[index].set(sample.stack.frames[index]);
    }
  }

  void read(Sample& sample) const {
    sample.size = size.get();
    sample.blocks = blocks.get();
    sample.stack.depth = depth.get();
    for (size_t index = 0; index < sample.stack.depth; ++index) {
      sample.stack.frames[index] = frames[index].get();
    }
  }

  Field<size_t> size;
  Field<double> blocks;
  Field<size_t> depth;
  Field<uintptr_t> frames[unwind::Stack::kMaxDepth];
};

bool SampleTable::insert(const void* block, const Sample& sample,
                         size_t levels) {
  const auto address = reinterpret_cast<uintptr_t>(block);
  for (size_t number = 0; number < levels; ++number) {
    const auto table = levels_.map(number);
    if (!table) return false;
    const size_t first = table.bucket_of(address);
    for (size_t cell = first; cell < first + Tables::kBucketCells; ++cell) {
      Atomic<uint64_t>& key = table.keys()[cell];
      uint64_t seen = key.load(kRelaxed);
      const uint64_t uses = seen + kOneUse;
      if (state_in(seen) == 0 &&
          key.compare_exchange_strong(seen, uses | kBusy, kAcquire, kRelaxed)) {
        table.records()[cell].write(sample);
        set_key(key, uses | address);
        return true;
      }
    }
  }
  return false;
}

SampleTable::Held SampleTable::hold(const void* block) {
  const auto address = reinterpret_cast<uintptr_t>(block);
  for (size_t number = 0; const auto table = levels_.at(number); ++number) {
    const size_t first = table.bucket_of(address);
    for (size_t cell = first; cell < first + Tables::kBucketCells; ++cell) {
      Atomic<uint64_t>& key = table.keys()[cell];
      const uint64_t seen = key.load(kRelaxed);
      if (state_in(seen) == address) {
        set_key(key, seen | kBusy);
        return {&key, &table.records()[cell]};
      }
    }
  }
  return {};
}

void SampleTable::Held::put_back() const {
  set_key(*key_, key_->load(kRelaxed) & ~kBusy);
}

void SampleTable::Held::erase() const {
  set_key(*key_, uses_in(key_->load(kRelaxed)));
}

void SampleTable::Held::read(Sample& sample) const { record_->read(sample); }

void SampleTable::Held::set_size(size_t size) const { record_->size.set(size); }

size_t SampleTable::copy_to(Sample* samples, size_t most) const {
  size_t count = 0;
  for (size_t number = 0; const auto table = levels_.at(number); ++number) {
    for (size_t cell = 0; cell < table.cells && count < most; ++cell) {
      const uint64_t key = table.keys()[cell].load(kAcquire);
      if ((key & kAddressMask) == 0) continue;
      table.records()[cell].read(samples[count]);
      if (uses_in(table.keys()[cell].load(kRelaxed)) == uses_in(key)) ++count;
    }
  }
  return count;
}

}  // namespace fbf::internal::profile
