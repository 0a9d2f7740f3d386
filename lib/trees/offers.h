// The trees of one arena and class that may have room for another heap, by the
// numbers of their first granules. A member only means "look here".
//
// The default arena has a shared bit tree for each class. That would be too
// much for each of many small arenas. Their offers share one word a chunk, and
// a search tells its own by their tags and classes. It goes through the arena's
// chunks from where the last one got to, which each offer lowers. If the two
// cross, the next sweep offers the tree again.

#ifndef FBF_LIB_TREES_OFFERS_H_
#define FBF_LIB_TREES_OFFERS_H_

#include <cstddef>

#include "lib/space/arena_state.h"

namespace fbf::internal {

class Offers {
 public:
  static constexpr size_t kUsualChunks = 32;

  // A search gives up after so many chunks, and the next goes on from there.
  Offers(ArenaState* arena, size_t size_class,
         size_t most_chunks = kUsualChunks)
      : arena_(arena), size_class_(size_class), most_chunks_(most_chunks) {}

  void add(size_t number) const;
  // Returns whether this call took it out.
  bool remove(size_t number) const;

  // Each returns kNoBit if it finds none.
  size_t first() const;
  size_t after(size_t number) const;
  size_t take_first() const;

 private:
  // Moves `from` on to what it finds, or past all that it has searched.
  bool search(size_t& from) const;

  ArenaState* arena_;
  size_t size_class_;
  size_t most_chunks_;
};

}  // namespace fbf::internal

#endif  // FBF_LIB_TREES_OFFERS_H_
