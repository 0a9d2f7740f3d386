// How the news of a free reaches the tree's owner and the global pool.
//
// The first free into a tree announces it in its owner's RoomSet, and lists it
// in three global sets: on offer to threads that need its size, to be reclaimed
// if it has become empty, and to be swept. Later frees find TreeHead::announced
// or a remote word set, and do no more.
//
// A spill stores its mark and then loads that flag, with no fence between. So
// it may see the flag still set while whoever has just cleared it misses the
// mark. Two spills may also overwrite each other's bit in `spilled_leaves`.
// Either way the slot is free but hidden, and the sweep finds it. A tree stays
// listed for sweeping until it has been quiet from one sweep to the next. Each
// sweep starts with a fence on all threads and reads every mark, so a spill
// either is seen by that last reading, or sees the flag clear and lists the
// tree again.

#ifndef FBF_LIB_TREES_LISTING_H_
#define FBF_LIB_TREES_LISTING_H_

#include "fbf/internal/size_class.h"
#include "lib/trees/room_set.h"
#include "lib/trees/slots.h"
#include "lib/trees/tree.h"

namespace fbf::internal {

// For each class, the place below which relocation has searched the default
// arena's offers in
// vain. Written by that search, and zeroed by the next offer. Relaxed: if the
// two cross, the next sweep offers the tree again.
extern Atomic<size_t> searched_to[kClassCount];

// `number` is that of the tree's first granule.
void offer_tree(size_t size_class, size_t number);

// Lists a tree in the global sets. `owner` is its owner, or a former one.
void list_globally(Tree& tree, const RoomNode& owner);

// The same, unless it is listed.
inline void keep_listed(Tree& tree, const RoomNode& owner) {
  if (tree.listing.load(kRelaxed) != Listing::kListed)
    list_globally(tree, owner);
}

// For a tree that has room, by any thread.
void announce_to_owner(Tree& tree);

// For the owner of a locked tree: takes it out of its set until the next free.
inline void forget_room(Tree& tree, RoomNode& owner) {
  tree.announced.store(false, kRelaxed);
  owner.erase(owner.index_of(tree));
}

// For whoever has taken the tree out of a global set, other than the sweep: the
// next free lists it again. `number` is that of its first granule.
void note_examined(Tree& tree, size_t number);

// For the sweep. Returns whether the tree has been quiet since the last call,
// and makes the next free list it again.
bool was_quiet(Tree& tree);

// The rare end of free_remote().
void raise_remote_leaf(Tree& tree, size_t leaf);

// Whether other threads are freeing into the tree and its owner is not.
inline bool has_only_remote_frees(const Tree& tree) {
  return tree.remote_summary.load(kRelaxed) != 0 &&
         !tree.announced.load(kRelaxed);
}

// Frees the live slot `index` of a tree that the caller does not own. As soon
// as its bit is set, the tree may be retired.
//
// If the owner frees the slot at the same instant, it does so with a plain
// store to the mark. One that comes last disagrees with the bit, and a merge
// sees that. An exchange sees one that comes first, but would slow a stream of
// remote frees by half. There a push shows only once the slot leaves the bin,
// and a spill counts as one free with this one.
//
// Calls on_stretch(tree, the leaf's remote slots) if those now include a
// stretch of 16 around this one.
template <class OnStretch>
FBF_ALWAYS_INLINE void free_remote(const Entry& entry, size_t index,
                                   OnStretch on_stretch) {
  Tree& tree = Tree::of(entry);
  Atomic<Mark>& mark = entry.marks[index];
  if (FBF_LIKELY(has_only_remote_frees(tree))) {
    mark.store(kFree, kRelaxed);
  } else if (FBF_UNLIKELY((mark.exchange(kFree, kRelaxed) & kLive) == 0)) {
    report_double_free(tree, index);
  }
  // x86 would need a loop for a fetch_or. The two differ only in a double free,
  // and a merge that meets the carry first aborts too, naming a neighbour.
  const Word before =
      tree.remote[index / kWordBits].fetch_add(bit(index), kRelease);
  if (FBF_UNLIKELY(before == 0))
    return raise_remote_leaf(tree, index / kWordBits);
  if (FBF_UNLIKELY((before & bit(index)) != 0)) report_double_free(tree, index);
  const Word after = before | bit(index);
  const auto stretch =
      static_cast<uint16_t>(after >> round_down(index % kWordBits, 16));
  if (FBF_UNLIKELY(stretch == UINT16_MAX)) on_stretch(tree, after);
}

FBF_ALWAYS_INLINE void free_remote(const Entry& entry, size_t index) {
  free_remote(entry, index, [](Tree&, Word) {});
}

}  // namespace fbf::internal

#endif  // FBF_LIB_TREES_LISTING_H_
