// What each granule of the regions holds. Safe to ask of any address.

#ifndef FBF_LIB_SPACE_ADDRESS_MAP_H_
#define FBF_LIB_SPACE_ADDRESS_MAP_H_

#include <cstddef>
#include <cstdint>

#include "fbf/internal/atomic.h"
#include "fbf/internal/entry.h"
#include "lib/space/region.h"

namespace fbf::internal {

// Entry::occupant: the part of an entry that any thread may read at any time.
class Occupant {
 public:
  enum Kind : uint8_t {
    kNothing,   // Never held a block.
    kTree,      // Part of a tree.
    kRun,       // The start of a block of whole granules.
    kInterior,  // The rest of it.
    kHeap,      // Holds a thread heap, for good.
    kArena,     // Holds an arena's state, for good.
    kHeldRun,   // The start of a freed one: see lib/large/held_runs.h.
    kFreed,     // Held a block once. Tells a double free from a foreign one.
  };

  // What a run can be.
  static constexpr uint32_t kShrunk = 1 << 3;   // As the mark of that name.
  static constexpr uint32_t kAdvised = 1 << 4;  // Open to huge pages.

  constexpr explicit Occupant(uint32_t word) : word_(word) {}

  // `granule` counts from the tree's first. For `distance`, see Entry.
  static Occupant tree(size_t size_class, size_t granule, size_t distance) {
    return Occupant(static_cast<uint32_t>(
        kTree | granule << kGranuleField | size_class << kSizeField |
        distance / Entry::kDistanceUnit << Entry::kDistanceShift));
  }
  // `bytes` count from the start of the granule.
  static Occupant run(size_t bytes, size_t lead, uint32_t flags = 0) {
    return Occupant(static_cast<uint32_t>(kRun | flags |
                                          bytes / kMinPage << kSizeField |
                                          lead / kCacheLine << kLeadField));
  }

  // Relaxed: a thread that frees a block got it from the one that wrote this,
  // and any other locks a tree before it trusts it.
  static Occupant in_region(const void* address) {
    return Occupant(Entry::of(address).occupant.load(kRelaxed));
  }
  static Occupant at(const void* address) {
    return is_in_a_region(address) ? in_region(address) : Occupant(kNothing);
  }

  // For a thread that may have no block there. Pairs with the release that
  // records a heap or a tree, and shows the memory that those lie in.
  static Occupant discover(const Entry& entry) {
    return Occupant(entry.occupant.load(kAcquire));
  }

  Kind kind() const { return static_cast<Kind>(word_ % (1 << kGranuleField)); }
  uint32_t word() const { return word_; }

  // Of a tree.
  size_t size_class() const {
    return static_cast<uint8_t>(word_ >> kSizeField);
  }
  size_t granule() const {
    return static_cast<uint8_t>(word_) >> kGranuleField;
  }

  size_t distance() const {
    return (word_ >> Entry::kDistanceShift) * Entry::kDistanceUnit;
  }

  // Of a run.
  size_t bytes() const {
    return (word_ % (1 << kLeadField) >> kSizeField) * kMinPage;
  }
  size_t granules() const { return divide_up(bytes(), kGranule); }
  size_t lead() const { return (word_ >> kLeadField) * kCacheLine; }
  Occupant held() const { return Occupant(word_ - kRun + kHeldRun); }
  Occupant revived() const {
    return Occupant((word_ - kHeldRun + kRun) & ~kShrunk);
  }
  uint32_t flags() const { return word_ & (kShrunk | kAdvised); }

 private:
  static constexpr size_t kGranuleField = 3;
  static constexpr size_t kSizeField = 8;
  static constexpr size_t kLeadField = 26;

  uint32_t word_;
};

inline void set_occupant(const char* start, size_t count, Occupant occupant) {
  for (size_t index = 0; index < count; ++index) {
    Entry::of(start + index * kGranule)
        .occupant.store(occupant.word(), kRelaxed);
  }
}

// Calls visit(start, occupant) for each heap, arena, tree and run, in the order
// of their numbers.
template <class Visit>
void for_each_occupant(Visit visit) {
  for (size_t number = 0, end = region_count(); number < end; ++number) {
    Region& region = region_at(number);
    const auto look = [&](size_t granule) {
      const Occupant occupant = Occupant::discover(region.entries[granule]);
      const Occupant::Kind kind = occupant.kind();
      if (kind == Occupant::kHeap || kind == Occupant::kArena ||
          kind == Occupant::kRun ||
          (kind == Occupant::kTree && occupant.granule() == 0)) {
        visit(region.start() + granule * kGranule, occupant);
      }
    };
    const size_t metadata = region.metadata_granules.load(kRelaxed);
    for (size_t index = 0; index < metadata; ++index) {
      look(kHeaderGranules + index);
    }
    for (size_t chunk = kFirstBlockChunk; chunk < kChunksPerRegion; ++chunk) {
      for_each_bit(region.claimed[chunk].load(kRelaxed),
                   [&](size_t index) { look(chunk * kWordBits + index); });
    }
  }
}

}  // namespace fbf::internal

#endif  // FBF_LIB_SPACE_ADDRESS_MAP_H_
