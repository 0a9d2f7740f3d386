// The calls that move blocks, as the tools in lib/watch see them.

#ifndef FBF_LIB_CALLS_MOVES_H_
#define FBF_LIB_CALLS_MOVES_H_

namespace fbf::internal::calls {

// As in <fbf/compact.h>, but for a block that is not null.
void* alloc_replacement(const void* block) noexcept;
void* relocate(void* block) noexcept;

}  // namespace fbf::internal::calls

#endif  // FBF_LIB_CALLS_MOVES_H_
