// The live samples, in gperftools' text format.

#ifndef FBF_LIB_PROFILE_HEAP_PROFILE_H_
#define FBF_LIB_PROFILE_HEAP_PROFILE_H_

namespace fbf::internal {

// Returns false, with errno set, if it cannot write. It works on a copy in a
// mapping of its own, so it is safe in a signal handler.
bool write_profile(int file_descriptor) noexcept;

}  // namespace fbf::internal

#endif  // FBF_LIB_PROFILE_HEAP_PROFILE_H_
