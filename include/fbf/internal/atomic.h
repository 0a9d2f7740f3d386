// The seam over the atomics. The model checker and the sharing benchmark name a
// header in FBF_ATOMIC_HEADER, and so run the shipped code on their Atomic<T>.

#ifndef FBF_INTERNAL_ATOMIC_H_
#define FBF_INTERNAL_ATOMIC_H_

#include <atomic>

#ifdef FBF_ATOMIC_HEADER
#include FBF_ATOMIC_HEADER
#else
namespace fbf::internal {
template <class T>
using Atomic = std::atomic<T>;

// Keeps the compiler from moving a load above a store, and costs nothing. It is
// a full fence against a thread that calls os::fence_all_threads().
inline void light_fence() {
  std::atomic_signal_fence(std::memory_order_seq_cst);
}

// For loads that cannot go through Atomic.
inline void acquire_fence() {
  std::atomic_thread_fence(std::memory_order_acquire);
}
}  // namespace fbf::internal
#endif

namespace fbf::internal {

constexpr std::memory_order kRelaxed = std::memory_order_relaxed;
constexpr std::memory_order kAcquire = std::memory_order_acquire;
constexpr std::memory_order kRelease = std::memory_order_release;
constexpr std::memory_order kAcqRel = std::memory_order_acq_rel;
constexpr std::memory_order kSeqCst = std::memory_order_seq_cst;

}  // namespace fbf::internal

#endif  // FBF_INTERNAL_ATOMIC_H_
