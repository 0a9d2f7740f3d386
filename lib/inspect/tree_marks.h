// Reads which bytes of a tree are live, without its lock.

#ifndef FBF_LIB_INSPECT_TREE_MARKS_H_
#define FBF_LIB_INSPECT_TREE_MARKS_H_

#include <algorithm>
#include <cstddef>

#include "lib/space/address_map.h"
#include "lib/space/stagger.h"
#include "lib/trees/marks.h"
#include "lib/trees/tree_space.h"

namespace fbf::internal {

class TreeMarks {
 public:
  TreeMarks(const char* granule, Occupant occupant)
      : base_(granule - occupant.granule() * kGranule),
        slot_size_(slot_size_of(occupant.size_class())),
        slots_(tree_at(base_).slots_to_count.load(kRelaxed)),
        marks_(marks_of(tree_at(base_), occupant)),
        lead_(lead_of_tree(base_, occupant.size_class(), slots_)) {}

  size_t slot_bytes() const { return slots_ * slot_size_; }
  size_t granule_bytes() const { return round_up(slot_bytes(), kGranule); }

  // `start` is a page of the tree.
  size_t live_bytes_in(const char* start, size_t bytes) const {
    const auto offset = static_cast<size_t>(start - base_);
    const size_t from = std::max(offset, lead_) - lead_;
    const size_t to = std::min(offset + bytes - lead_, slot_bytes());
    if (from >= to) return 0;
    const size_t first = from / slot_size_;
    const size_t last = (to - 1) / slot_size_;
    size_t live_bytes = 0;
    for_each_word(first, last + 1, [&](size_t leaf, Word slots) {
      const Word live = marked_slots<kLive>(marks_ + leaf * kWordBits, slots);
      live_bytes += count_bits(live) * slot_size_;
      // The slots at the two ends may reach into other pages.
      if (leaf == first / kWordBits && (live & bit(first)) != 0) {
        live_bytes -= from - first * slot_size_;
      }
      if (leaf == last / kWordBits && (live & bit(last)) != 0) {
        live_bytes -= (last + 1) * slot_size_ - to;
      }
    });
    return live_bytes;
  }

 private:
  const char* base_;
  size_t slot_size_;
  size_t slots_;
  const Atomic<Mark>* marks_;
  size_t lead_;
};

}  // namespace fbf::internal

#endif  // FBF_LIB_INSPECT_TREE_MARKS_H_
