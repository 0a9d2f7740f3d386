#include "lib/trees/census.h"

#include "lib/large/mapped_blocks.h"
#include "lib/trees/slots.h"

namespace fbf::internal {
namespace {

void add(Tally& tally, size_t blocks, size_t bytes) {
  tally.blocks += blocks;
  tally.bytes += bytes;
}

void count_tree(const Tree& tree, Census& census) {
  const size_t record = tree.census.load(kRelaxed);
  const size_t size_class = record % kClassCount;
  const size_t slots = record / kClassCount;
  size_t live = 0;
  for (size_t first = 0; first < slots; first += kWordBits) {
    live += count_bits(~freed_slots(tree.leaves[first / kWordBits]) &
                       low_bits(slots - first));
  }
  add(census.slots[size_class], live, live * slot_size_of(size_class));
}

}  // namespace

Tally Census::total() const {
  Tally sum = runs;
  add(sum, mappings.blocks, mappings.bytes);
  for (const Tally& tally : slots) add(sum, tally.blocks, tally.bytes);
  return sum;
}

Census take_census() {
  Census census;
  for_each_region([&](Region& region) {
    for_each_occupant(region, [&](Entry entry) {
      if (entry.is_tree()) {
        count_tree(entry.tree(), census);
      } else {
        add(census.runs, 1, entry.bytes());
      }
    });
  });
  census.mappings = {mapped_block_count.value(), mapped_block_bytes.value()};
  return census;
}

void record_census(Tree& tree) {
  tree.census.store(
      static_cast<uint32_t>(tree.slots * kClassCount + tree.size_class),
      kRelaxed);
}

}  // namespace fbf::internal
