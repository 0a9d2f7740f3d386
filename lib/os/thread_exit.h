#ifndef FBF_LIB_OS_THREAD_EXIT_H_
#define FBF_LIB_OS_THREAD_EXIT_H_

namespace fbf::internal::os {

// Has `callback(argument)` run when the calling thread exits, after its
// thread_local destructors. Every call must name the same callback. May call
// calloc(). Does nothing once the library is unloading, or if the process has
// run out of pthread keys.
void call_at_thread_exit(void (*callback)(void*), void* argument) noexcept;

}  // namespace fbf::internal::os

#endif  // FBF_LIB_OS_THREAD_EXIT_H_
