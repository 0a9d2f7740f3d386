#include "lib/trees/slots.h"

#include "lib/trees/route.h"

namespace fbf::internal {

void merge_remote_slots(Tree& tree) {
  if ((Route(tree).peek() & Route::kPurged) != 0) tree.committed_leaves = 0;
  remote_slots(tree).drain([&](size_t index, Word slots) {
    Leaf& leaf = tree.leaves[index];
    // Two frees that ran at the same instant, each unseen by the other.
    if (const Word twice = leaf.free.load(kRelaxed) & slots; twice != 0) {
      os::report_misuse(os::Misuse::kDoubleFree,
                        tree.slot(index * kWordBits + lowest_bit(twice)));
    }
    leaf.give(slots);
    show_slots(tree, index, count_bits(slots));
  });
}

}  // namespace fbf::internal
