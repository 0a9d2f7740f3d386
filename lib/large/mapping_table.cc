// The address space is cut into cells of kLargeBytes, so at most one block
// starts in each. A cell is one word, in a table of two levels.

#include "lib/large/mapping_table.h"

#include <algorithm>
#include <cstdint>
#include <utility>

#include "fbf/internal/atomic.h"
#include "lib/large/new_block.h"
#include "lib/os/message.h"
#include "lib/os/pages.h"
#include "lib/space/budget.h"
#include "lib/space/region.h"

namespace fbf::internal {
namespace {

constexpr size_t kCellsPerLeaf = kGranule / sizeof(Word);
constexpr size_t kCells = (size_t{1} << os::kAddressBits) / kLargeBytes;

// Each cell is written by whoever has the block that starts in it. Relaxed: a
// thread that frees a block got it from that one.
struct Leaf {
  Atomic<Word> cells[kCellsPerLeaf];
  Atomic<ArenaState*> arenas[kCellsPerLeaf];
};

// Each is written once, by the first thread to need it. That release pairs with
// the acquires that read it, and orders the mapping before its use.
Atomic<Leaf*> leaves[kCells / kCellsPerLeaf];

// An unused leaf. Written by any thread; the release that puts one here pairs
// with the acquire that takes it.
Atomic<char*> spare_leaf;

// Only its peak is used, to end the search for the start of a block.
Gauge longest_block;

// A cell holds the block's pages, its address in the cell, and these.
constexpr Word kUsed = 1;
constexpr Word kShrunkBlock = 2;
constexpr size_t kSizeShift = 24;
static_assert(kLargeBytes == size_t{1} << kSizeShift);

size_t cell_number(const void* address) {
  return reinterpret_cast<uintptr_t>(address) / kLargeBytes;
}

Word encode(const MappedBlock& block) {
  return block.bytes / kMinPage << kSizeShift |
         reinterpret_cast<uintptr_t>(block.start) % kLargeBytes | block.lead |
         (block.shrunk ? kShrunkBlock : 0) | kUsed;
}

MappedBlock decode(const Leaf& leaf, size_t number, Word cell) {
  const uintptr_t start =
      number * kLargeBytes + round_down(cell % kLargeBytes, kMinPage);
  return {{reinterpret_cast<char*>(start), (cell >> kSizeShift) * kMinPage},
          (cell & kShrunkBlock) != 0,
          round_down(cell % kMinPage, kCacheLine),
          leaf.arenas[number % kCellsPerLeaf].load(kRelaxed)};
}

}  // namespace

TableRoom::TableRoom()
    : spare_(spare_leaf.exchange(nullptr, kAcquire)),
      may_keep_(spare_ != nullptr) {
  if (spare_ == nullptr) spare_ = reserve(sizeof(Leaf));
}

TableRoom::~TableRoom() {
  char* vacant = nullptr;
  if (spare_ != nullptr &&
      (!may_keep_ || !spare_leaf.compare_exchange_strong(vacant, spare_,
                                                         kRelease, kRelaxed))) {
    unreserve(spare_, sizeof(Leaf));
  }
}

void TableRoom::record(const MappedBlock& block) {
  const size_t number = cell_number(block.start);
  Leaf* leaf = nullptr;
  if (leaves[number / kCellsPerLeaf].compare_exchange_strong(
          leaf, reinterpret_cast<Leaf*>(spare_), kAcqRel, kAcquire)) {
    leaf = reinterpret_cast<Leaf*>(std::exchange(spare_, nullptr));
  }
  may_keep_ = true;
  longest_block.note_peak(block.bytes);
  leaf->arenas[number % kCellsPerLeaf].store(block.arena, kRelaxed);
  leaf->cells[number % kCellsPerLeaf].store(encode(block), kRelaxed);
  count_block(block.bytes, block.lead);
}

MappedBlock find_mapped_block(const void* address) {
  const size_t last = cell_number(address);
  const size_t reach = divide_up(longest_block.peak(), kLargeBytes);
  MappedBlock freed;
  if (last >= kCells || reach == 0) return freed;
  for (size_t number = last + 1; number-- != last - std::min(last, reach);) {
    const Leaf* const leaf = leaves[number / kCellsPerLeaf].load(kAcquire);
    const Word cell = leaf == nullptr
                          ? 0
                          : leaf->cells[number % kCellsPerLeaf].load(kRelaxed);
    if (cell == 0) continue;
    const MappedBlock block = decode(*leaf, number, cell);
    if (block.start > address) continue;
    if (block.bytes != 0) return address < block.end() ? block : freed;
    if (block.start + block.lead == address) freed = block;
  }
  return freed;
}

void update_mapped_block(const MappedBlock& before, const MappedBlock& after) {
  const size_t number = cell_number(before.start);
  // Relaxed: the caller has found the block, and so the leaf.
  Leaf& leaf = *leaves[number / kCellsPerLeaf].load(kRelaxed);
  if (leaf.cells[number % kCellsPerLeaf].exchange(encode(after), kRelaxed) !=
      encode(before)) {
    os::report_misuse(os::Misuse::kDoubleFree, before.start);
  }
  leaf.arenas[number % kCellsPerLeaf].store(after.arena, kRelaxed);
  uncount_block(before.bytes, before.lead);
  count_block(after.bytes, after.lead);
}

MappedBlock next_mapped_block(const ArenaState& arena, const void* address) {
  for (size_t number = cell_number(address) + 1; number < kCells;) {
    const Leaf* const leaf = leaves[number / kCellsPerLeaf].load(kAcquire);
    const size_t end = round_up(number + 1, kCellsPerLeaf);
    for (; leaf != nullptr && number < end; ++number) {
      if (leaf->arenas[number % kCellsPerLeaf].load(kRelaxed) != &arena)
        continue;
      const MappedBlock block = decode(
          *leaf, number, leaf->cells[number % kCellsPerLeaf].load(kRelaxed));
      if (block.bytes != 0) return block;
    }
    number = end;
  }
  return {};
}

}  // namespace fbf::internal
