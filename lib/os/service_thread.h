// A thread of fbf's own. There is at most one at a time.

#ifndef FBF_LIB_OS_SERVICE_THREAD_H_
#define FBF_LIB_OS_SERVICE_THREAD_H_

#include <cstdint>

namespace fbf::internal::os {

// Starts a named thread that blocks all signals. An earlier one must be about
// to end, and the new one waits for that, not the caller.
bool start_service_thread(const char* name, void (*body)()) noexcept;

// Waits for the end of that thread, if this process has started one.
void join_service_thread() noexcept;

uint64_t process_id() noexcept;
bool is_main_thread() noexcept;

// After the main thread has exited: whether the caller is the only one left, or
// there is no way to tell.
bool is_last_thread() noexcept;

}  // namespace fbf::internal::os

#endif  // FBF_LIB_OS_SERVICE_THREAD_H_
