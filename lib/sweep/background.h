// A thread that sweeps while nothing calls the allocator.

#ifndef FBF_LIB_SWEEP_BACKGROUND_H_
#define FBF_LIB_SWEEP_BACKGROUND_H_

namespace fbf::internal {

// Never call this from inside an allocation: it may create a thread.
void run_background_purge(bool enabled) noexcept;

}  // namespace fbf::internal

#endif  // FBF_LIB_SWEEP_BACKGROUND_H_
