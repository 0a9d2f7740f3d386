// The units form 64 groups, each a page of marks, and a tree's units lie in one
// group. Whoever takes from a group has claimed a granule of the chunk for it.
// So a thread with a granule and no units always finds a whole group free.

#include "lib/trees/tree_space.h"

#include <iterator>

#include "lib/os/pages.h"
#include "lib/space/budget.h"

namespace fbf::internal {
namespace {

// A unit's leaves fill a cache line, so that no two trees share one.
constexpr size_t kLeavesPerUnit = kCacheLine / sizeof(Word);
constexpr size_t kSlotsPerUnit = kLeavesPerUnit * kWordBits;
constexpr size_t kUnitsPerGroup = kMaxSlots / kSlotsPerUnit;
constexpr size_t kGroups = kWordBits;
constexpr size_t kGroupsPerWord = kWordBits / kUnitsPerGroup;

struct TreeSpace : TreeSpaceHead {
  // One bit a unit. Written by any thread; the release that frees units pairs
  // with the acquire that takes them, and hands over their memory.
  Atomic<Word> taken[kGroups / kGroupsPerWord];
  // The groups that have been used since they were purged. Written by whoever
  // has taken from one. Relaxed: `taken` orders it.
  Atomic<Word> used;

  Tree trees[kWordBits];
  alignas(kMinPage) Atomic<Mark> marks[kGroups * kMaxSlots];
  Word leaves[kGroups * kWordBits];
  Atomic<Word> remote[kGroups * kWordBits];
};

TreeSpace& space_of(const void* granule) {
  // Relaxed: whatever told the caller of a tree here has published the space.
  return *static_cast<TreeSpace*>(chunk_of(granule).tree_space.load(kRelaxed));
}

size_t units_of(const Tree& tree) {
  return divide_up(tree.slots, kSlotsPerUnit);
}

// The lowest place for `count` units inside one group, or nothing.
Word find_units(Word taken, size_t count) {
  Word starts = ~taken;
  for (size_t more = 1; more < count; ++more) starts &= ~taken >> more;
  constexpr Word kFirstOfEachGroup = ~Word{0} / low_bits(kUnitsPerGroup);
  starts &= kFirstOfEachGroup * low_bits(kUnitsPerGroup - count + 1);
  return (starts & -starts) * low_bits(count);
}

template <class T>
void purge_pages_inside(T* first, size_t count) {
  const auto start = reinterpret_cast<uintptr_t>(first);
  const uintptr_t from = round_up(start, os::page_size());
  const uintptr_t to = round_down(start + count * sizeof(T), os::page_size());
  if (from < to) os::purge(reinterpret_cast<void*>(from), to - from);
}

// Takes up to `most` whole groups of one word that are free, and purges them.
void purge_groups(TreeSpace& space, size_t word, size_t most) {
  const size_t first_group = word * kGroupsPerWord;
  const Word used = space.used.load(kRelaxed) >> first_group;
  Word taken = space.taken[word].load(kRelaxed);
  Word groups = 0;
  Word units = 0;
  // With all of them in hand the leaves can go too, so unused ones are taken.
  const bool whole = taken == 0 && most >= kGroupsPerWord;
  for (size_t group = 0; group < kGroupsPerWord && most != 0; ++group) {
    const Word its_units = low_bits(kUnitsPerGroup) << group * kUnitsPerGroup;
    if ((taken & its_units) != 0 || (!whole && (used & bit(group)) == 0))
      continue;
    groups |= bit(group);
    units |= its_units;
    --most;
  }
  if ((groups & used) == 0 || !space.taken[word].compare_exchange_strong(
                                  taken, taken | units, kAcquire, kRelaxed)) {
    return;
  }
  for_each_run(groups, [&](size_t first, size_t count) {
    first += first_group;
    purge_pages_inside(space.marks + first * kMaxSlots, count * kMaxSlots);
    purge_pages_inside(space.leaves + first * kWordBits, count * kWordBits);
    purge_pages_inside(space.remote + first * kWordBits, count * kWordBits);
  });
  space.used.fetch_and(~(groups << first_group), kRelaxed);
  space.taken[word].fetch_and(~units, kRelease);
}

}  // namespace

bool prepare_tree_space(const char* granule) {
  // The release that installs a space pairs with the acquires that read it, and
  // orders the mapping before its use.
  Atomic<TreeSpaceHead*>& place = chunk_of(granule).tree_space;
  TreeSpaceHead* found = place.load(kAcquire);
  if (found != nullptr) return true;
  const size_t bytes = round_up(sizeof(TreeSpace), os::page_size());
  char* const memory = reserve(bytes);
  if (memory == nullptr) return false;
  if (!place.compare_exchange_strong(
          found, reinterpret_cast<TreeSpace*>(memory), kAcqRel, kAcquire)) {
    unreserve(memory, bytes);
  }
  return true;
}

Tree& tree_at(const void* granule) {
  return space_of(granule)
      .trees[Region::offset_of(granule) / kGranule % kWordBits];
}

void take_units(Tree& tree) {
  TreeSpace& space = space_of(tree.base);
  for (size_t word = 0;; word = (word + 1) % std::size(space.taken)) {
    Word taken = space.taken[word].load(kRelaxed);
    while (const Word units = find_units(taken, units_of(tree))) {
      if (!space.taken[word].compare_exchange_weak(taken, taken | units,
                                                   kAcquire, kRelaxed)) {
        continue;
      }
      const size_t unit = word * kWordBits + lowest_bit(units);
      tree.marks = space.marks + unit * kSlotsPerUnit;
      tree.leaves_offset = static_cast<uint32_t>(
          reinterpret_cast<char*>(space.leaves + unit * kLeavesPerUnit) -
          reinterpret_cast<char*>(&tree));
      tree.remote = space.remote + unit * kLeavesPerUnit;
      const Word group = bit(unit / kUnitsPerGroup);
      if ((space.used.load(kRelaxed) & group) == 0) {
        space.used.fetch_or(group, kRelaxed);
      }
      return;
    }
  }
}

void release_units(const Tree& tree) {
  TreeSpace& space = space_of(tree.base);
  const auto unit =
      static_cast<size_t>(tree.marks - space.marks) / kSlotsPerUnit;
  space.taken[unit / kWordBits].fetch_and(
      ~(low_bits(units_of(tree)) << unit % kWordBits), kRelease);
}

void purge_tree_space(char* start, size_t count) {
  if (chunk_of(start).tree_space.load(kAcquire) == nullptr) return;
  TreeSpace& space = space_of(start);
  if (space.used.load(kRelaxed) == 0) return;
  purge_pages_inside(&tree_at(start), count);
  for (size_t word = 0; word < std::size(space.taken); ++word) {
    purge_groups(space, word, count);
  }
  // No tree is left, so the chunk's words of the sets hold only stale members.
  if (count == kWordBits && space.used.load(kRelaxed) == 0) {
    purge_pages_inside(
        reinterpret_cast<char*>(&space),
        reinterpret_cast<char*>(space.marks) - reinterpret_cast<char*>(&space));
  }
}

}  // namespace fbf::internal
