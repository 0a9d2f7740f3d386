// Finds the lowest chunk with a long enough run: the bit tree with a length in
// place of each bit, and "greatest" in place of "any".
//
// Each node is an upper bound on the runs below it.
//
//   raise   Whoever lengthens a run lifts each bound above it that is too low.
//   lower   Whoever is misled by a bound sets it to what lies below, measures
//           again, and raises.
//
// A raise writes below a node and then reads the node; a lower writes the node
// and then reads below. Every such step is seq_cst, so at least one of the two
// sees the other. A raise that finds a bound high enough writes nothing, which
// keeps the upper nodes shared among the caches.
//
// A search only acquires, from the raise of the leaf that it returns. That
// shows it the leaf's region.

#ifndef FBF_LIB_SPACE_FIT_TREE_H_
#define FBF_LIB_SPACE_FIT_TREE_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>

#include "fbf/internal/atomic.h"
#include "lib/bitmap/search.h"

namespace fbf::internal {

// This is a view. Its Layout offers kShift, the log2 of a node's children,
// kHeight, and bound(level, index). All zeros is a tree with no runs.
template <class Layout>
class FitTree {
 public:
  explicit FitTree(Layout layout) : layout_(layout) {}

  // The lowest leaf that may have a run of `length`, or kNoBit.
  size_t first(size_t length) {
    while (bound(Layout::kHeight, 0).load(kRelaxed) >= length) {
      const size_t leaf = descend(Layout::kHeight, 0, length);
      if (leaf != kNoBit) return leaf;
    }
    return kNoBit;
  }

  // The same among the leaves above one that a search has returned.
  size_t after(size_t leaf, size_t length) {
    for (size_t level = 0, index = leaf; level < Layout::kHeight;) {
      if (++index % kFanOut == 0) {
        ++level;
        index = index / kFanOut - 1;
      } else if (bound(level, index).load(kAcquire) >= length) {
        leaf = descend(level, index, length);
        if (leaf != kNoBit) return leaf;
        --index;  // Something below it has been lowered.
      }
    }
    return kNoBit;
  }

  // Whether no bound above the leaf would hide a run of `length` in it.
  bool shows(size_t leaf, size_t length) {
    for (size_t level = 0; level <= Layout::kHeight;
         ++level, leaf >>= Layout::kShift) {
      if (bound(level, leaf).load(kRelaxed) < length) return false;
    }
    return true;
  }

  void raise(size_t leaf, size_t length) { raise(0, leaf, length); }

  // longest() measures the leaf's longest run.
  template <class Measure>
  void lower(size_t leaf, Measure longest) {
    lower(0, leaf, longest);
  }

 private:
  using Length = uint16_t;
  static constexpr size_t kFanOut = size_t{1} << Layout::kShift;

  Atomic<Length>& bound(size_t level, size_t index) {
    return layout_.bound(level, index);
  }

  // If a bound misleads it, it lowers that one and returns kNoBit.
  size_t descend(size_t level, size_t index, size_t length) {
    for (; level > 0; --level) {
      const size_t child = first_child(level, index, length);
      if (child == kNoBit) {
        lower(level, index, [&] { return greatest_child(level, index); });
        return kNoBit;
      }
      index = child;
    }
    return index;
  }

  size_t first_child(size_t level, size_t index, size_t length) {
    for (size_t child = index * kFanOut; child < (index + 1) * kFanOut;
         ++child) {
      if (bound(level - 1, child).load(kAcquire) >= length) return child;
    }
    return kNoBit;
  }

  size_t greatest_child(size_t level, size_t index) {
    Length greatest = 0;
    for (size_t child = index * kFanOut; child < (index + 1) * kFanOut;
         ++child) {
      greatest = std::max(greatest, bound(level - 1, child).load(kSeqCst));
    }
    return greatest;
  }

  // It goes all the way up, since a bound that is high enough may have been put
  // there by a lower, which tells the parents nothing at first.
  void raise(size_t level, size_t index, size_t length) {
    const auto wanted = static_cast<Length>(length);
    for (; level <= Layout::kHeight; ++level, index >>= Layout::kShift) {
      Atomic<Length>& node = bound(level, index);
      Length seen = node.load(kSeqCst);
      while (seen < wanted &&
             !node.compare_exchange_weak(seen, wanted, kSeqCst)) {
      }
    }
  }

  template <class Measure>
  void lower(size_t level, size_t index, Measure measure) {
    bound(level, index).store(static_cast<Length>(measure()), kSeqCst);
    raise(level, index, measure());
  }

  Layout layout_;
};

}  // namespace fbf::internal

#endif  // FBF_LIB_SPACE_FIT_TREE_H_
