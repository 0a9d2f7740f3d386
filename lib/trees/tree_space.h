// The metadata of the trees that start in one chunk. It is mapped when the
// first of them is made, away from the blocks, and never unmapped.
//
// A descriptor's place follows from the tree's first granule. Marks and leaves
// are dealt out in units, so that trees of few slots share pages.

#ifndef FBF_LIB_TREES_TREE_SPACE_H_
#define FBF_LIB_TREES_TREE_SPACE_H_

#include <cstddef>

#include "lib/space/address_map.h"
#include "lib/space/region.h"
#include "lib/trees/tree.h"

namespace fbf::internal {

// Makes sure that the chunk of `granule` can hold trees.
bool prepare_tree_space(const char* granule);

// The descriptor for a granule of such a chunk.
Tree& tree_at(const void* granule);

// Tree::marks, for a thread that has no lock. If the tree is being replaced
// they are wrong, but still mapped.
inline const Atomic<Mark>* marks_of(const Tree& tree, Occupant occupant) {
  return reinterpret_cast<const Atomic<Mark>*>(
      reinterpret_cast<const char*>(&tree) + occupant.distance());
}

// Gives marks and leaves to a tree whose `base` and `slots` are set. All the
// marks are kFree, and the remote leaves are empty. It cannot fail.
void take_units(Tree& tree);
void release_units(const Tree& tree);

// Gives back metadata that no tree uses, for a caller that has claimed these
// granules of one chunk.
void purge_tree_space(char* start, size_t count);

}  // namespace fbf::internal

#endif  // FBF_LIB_TREES_TREE_SPACE_H_
