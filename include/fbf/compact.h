// Undoes fragmentation: moves blocks off sparse pages, and lays out the nodes
// of a container in the order of iteration.

#ifndef FBF_COMPACT_H_
#define FBF_COMPACT_H_

#include "fbf/internal/config.h"
#include "fbf/internal/rebuild.h"

namespace fbf {

// If moving the live `block` helps to empty a page, returns a new block of the
// same usable size and alignment. The caller moves the object there and frees
// the old block. Otherwise returns null, as it does for null. Any thread may
// call it for any block.
[[nodiscard]] FBF_EXPORT void* alloc_replacement(const void* block) noexcept;

// Does all that with memcpy(), and returns where the bytes now are: `block`
// itself if they stay. It cannot fail.
[[nodiscard]] FBF_EXPORT void* relocate(void* block) noexcept;

// Gives each element a new node, next in memory to that of the one before. The
// elements and their order are kept; iterators and references are not. If it
// throws, no element is lost. It does nothing if the nodes are not fbf's.
template <class Container>
void compact(Container& container) {
  static_assert(internal::kCanRebuild<Container>,
                "fbf::compact() needs a std::list, forward_list, map or set, "
                "or a multi or unordered form of those, that is not const");
  if constexpr (internal::kCanRebuild<Container>) internal::rebuild(container);
}

}  // namespace fbf

#endif  // FBF_COMPACT_H_
