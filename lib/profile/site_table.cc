#include "lib/profile/site_table.h"

namespace fbf::internal::profile {
namespace {

// A sample stands for a fractional number of blocks.
constexpr double kPartsOfABlock = 256;

// Never 0. Two sites with the same 63 bits would count as one.
uint64_t hash_of(const Sample& sample) {
  uint64_t hash = highest_bit(sample.size | 1);
  for (size_t index = 0; index < sample.stack.depth; ++index)
    hash = scramble(hash) + sample.stack.frames[index];
  return scramble(hash) | 1;
}

}  // namespace

void SiteTable::Site::add(const Sample& sample) {
  bytes.fetch_add(
      static_cast<uint64_t>(sample.blocks * static_cast<double>(sample.size)),
      kRelaxed);
  block_parts.fetch_add(static_cast<uint64_t>(sample.blocks * kPartsOfABlock),
                        kRelaxed);
}

bool SiteTable::Site::read(Sample& sample) const {
  sample.blocks =
      static_cast<double>(block_parts.load(kRelaxed)) / kPartsOfABlock;
  if (sample.blocks == 0) return false;
  sample.size = static_cast<size_t>(
      (static_cast<double>(bytes.load(kRelaxed)) + sample.blocks / 2) /
      sample.blocks);
  sample.stack.depth = 0;
  if (is_named.load(kAcquire)) sample.stack = stack;
  return true;
}

void SiteTable::add(const Sample& sample) {
  const uint64_t hash = hash_of(sample);
  for (size_t number = 0; const auto table = levels_.map(number); ++number) {
    const size_t first = table.bucket_of(hash);
    for (size_t cell = first; cell < first + Tables::kBucketCells; ++cell) {
      Site& site = table.records()[cell];
      uint64_t key = table.keys()[cell].load(kRelaxed);
      if (key == 0 &&
          table.keys()[cell].compare_exchange_strong(key, hash, kRelaxed)) {
        site.stack = sample.stack;
        site.is_named.store(true, kRelease);
        key = hash;
      }
      if (key == hash) return site.add(sample);
    }
  }
  rest_.add(sample);
}

size_t SiteTable::copy_to(Sample* samples, size_t most) const {
  size_t count = most != 0 && rest_.read(samples[0]) ? 1 : 0;
  for (size_t number = 0; const auto table = levels_.at(number); ++number) {
    for (size_t cell = 0; cell < table.cells && count < most; ++cell) {
      if (table.keys()[cell].load(kRelaxed) != 0 &&
          table.records()[cell].read(samples[count])) {
        ++count;
      }
    }
  }
  return count;
}

}  // namespace fbf::internal::profile
