#include "lib/heap/request.h"

#include <algorithm>

#include "lib/os/message.h"
#include "lib/os/pages.h"

namespace fbf::internal {
namespace {

// Whether a class has served a request that its alignment padded up from a
// smaller class. Only then can a sized free rightly name so small a size.
// Set by any thread. Relaxed: it reaches the freeing thread with the block.
Atomic<bool> padded[kClassCount];

bool size_fits(Entry entry, size_t size) {
  if (entry.is_tree()) {
    const Tree& tree = entry.tree();
    return tree.serves(size) ||
           (size < tree.slot_size && padded[tree.size_class].load(kRelaxed));
  }
  const size_t step =
      entry.kind() == Entry::kRun ? os::page_size() : os::kHugePage;
  return size <= entry.bytes() &&
         entry.bytes() - std::max<size_t>(size, 1) < step;
}

}  // namespace

size_t class_for(size_t size, size_t alignment) {
  if (size > kMaxSlotSize || alignment > kGranule) return kNoClass;
  const size_t rounded = round_up(std::max<size_t>(size, 1), alignment);
  const size_t size_class = class_of(rounded);
  if (rounded - size >= kDefaultAlignment &&
      !padded[size_class].load(kRelaxed)) {
    padded[size_class].store(true, kRelaxed);
  }
  return size_class;
}

void check_size(const void* block, Entry entry, size_t size) {
  if (size_fits(entry, size)) return;
  os::Line line;
  line.text("fbf: wrong size ").number(size).text(" in sized free of ");
  line.address(block).print_and_abort();
}

}  // namespace fbf::internal
