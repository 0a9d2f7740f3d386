// What each granule of the address space holds. Safe to ask of any address.

#ifndef FBF_LIB_SPACE_ADDRESS_MAP_H_
#define FBF_LIB_SPACE_ADDRESS_MAP_H_

#include <cstddef>
#include <cstdint>

#include "fbf/internal/atomic.h"
#include "fbf/internal/thread_state.h"
#include "fbf/internal/tree.h"
#include "lib/os/pages.h"

namespace fbf::internal {

// One granule's word of the map.
class Entry {
 public:
  enum Kind : uint8_t {
    kForeign,   // Never held a block.
    kTree,      // Part of a tree.
    kRun,       // The start of a block of whole granules in a region.
    kMapping,   // The start of a block that has a mapping to itself.
    kInterior,  // The rest of either.
    kHeap,      // Holds a thread heap, for good.
    kFreed,     // Held a block once. Tells a double free from a foreign one.
  };

  constexpr explicit Entry(intptr_t word) : word_(word) {}
  explicit Entry(Tree* tree) : word_(reinterpret_cast<intptr_t>(tree)) {}
  // `bytes` is a whole number of pages.
  constexpr explicit Entry(Kind kind, size_t bytes = 0)
      : word_(-static_cast<intptr_t>(bytes | kind)) {}

  Kind kind() const {
    return is_tree() ? kTree : static_cast<Kind>(-word_ & kKindMask);
  }
  bool is_tree() const { return word_ > 0; }
  Tree& tree() const {
    if (!is_tree()) __builtin_unreachable();
    return *reinterpret_cast<Tree*>(word_);
  }
  size_t bytes() const { return static_cast<size_t>(-word_ & ~kKindMask); }
  intptr_t word() const { return word_; }

 private:
  static constexpr intptr_t kKindMask = 7;

  intptr_t word_;
};

// Entries are relaxed. A thread that frees a block got it from the thread that
// wrote its entry, and one that walks the map locks a tree before it trusts it.
class AddressMap {
 public:
  static const Window* window_of(const void* address) {
    const size_t index = window_index(address);
    return index < kWindows ? windows_[index].load(kAcquire) : nullptr;
  }

  static Entry find(const void* address) {
    const Window* const window = window_of(address);
    if (window == nullptr) return Entry(Entry::kForeign);
    return Entry(window->entries[Window::index_of(address)].load(kRelaxed));
  }

  // Makes room for the entries of a range, which the calls below need.
  static bool cover(const char* start, size_t bytes);

  // Sets the entry of every granule that the range touches.
  static void fill(const char* start, size_t bytes, Entry entry);

  // Records a block that is not a slot.
  static void add_block(const char* start, Entry::Kind kind, size_t bytes);

  // Marks that block freed. Aborts if another thread has done so first.
  static void remove_block(const char* start, Entry entry);

 private:
  static constexpr size_t kWindows = size_t{1}
                                     << (os::kAddressBits - Window::kShift);

  static size_t window_index(const void* address) {
    return reinterpret_cast<uintptr_t>(address) >> Window::kShift;
  }
  static Atomic<intptr_t>& slot_of(const void* address);

  // Each is written once, by the first thread to need it. That release pairs
  // with the acquires that read it, and orders the mapping before its use.
  static Atomic<Window*> windows_[kWindows];
};

}  // namespace fbf::internal

#endif  // FBF_LIB_SPACE_ADDRESS_MAP_H_
