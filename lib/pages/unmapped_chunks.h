// Under `ulimit -v`, free granules can stand in the way of a large block. So
// when an allocation fails, wholly free chunks are unmapped until needed again.

#ifndef FBF_LIB_PAGES_UNMAPPED_CHUNKS_H_
#define FBF_LIB_PAGES_UNMAPPED_CHUNKS_H_

namespace fbf::internal {

// Unmaps every wholly free chunk, if the process has a limit on address space
// or data that they count against. Returns whether there were any.
bool unmap_free_chunks_if_limited();

// Whether a granule lies in one of those chunks.
bool is_unmapped(const char* granule);

// Maps one of those chunks again and frees its granules, if it can.
bool remap_a_chunk();

}  // namespace fbf::internal

#endif  // FBF_LIB_PAGES_UNMAPPED_CHUNKS_H_
