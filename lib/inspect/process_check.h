#ifndef FBF_LIB_INSPECT_PROCESS_CHECK_H_
#define FBF_LIB_INSPECT_PROCESS_CHECK_H_

namespace fbf::internal {

// Checks the global pool and every heap. Returns what is wrong,
// or null. No other thread may be inside the allocator, or have been stopped
// there, and all that they did must happen before this call.
const char* broken_process_invariant();

}  // namespace fbf::internal

#endif  // FBF_LIB_INSPECT_PROCESS_CHECK_H_
