// Gives compact() adjacent slots, however many holes the heap has.
//
// They come from the end of a tree that no block has used yet, and are put on
// the bin one at a time, where the container's own allocator finds them. So the
// thread enters no special mode, and what is left of the tree is ordinary room.

#ifndef FBF_LIB_MOVE_FRESH_SLOTS_H_
#define FBF_LIB_MOVE_FRESH_SLOTS_H_

namespace fbf::internal {

// Makes this thread's next block of the size of the live one that holds
// `address` follow the last one so placed, if there is memory for that. Returns
// false if `address` is not in a slot.
bool place_next_like(const void* address) noexcept;

}  // namespace fbf::internal

#endif  // FBF_LIB_MOVE_FRESH_SLOTS_H_
