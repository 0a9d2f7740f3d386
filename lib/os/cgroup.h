// How much memory the process may have. Allocates nothing, and keeps errno.

#ifndef FBF_LIB_OS_CGROUP_H_
#define FBF_LIB_OS_CGROUP_H_

#include <cstdint>

namespace fbf::internal::os {

// The lowest limit of the process's cgroup and those above it, in version 1 or
// 2, or UINT64_MAX if there is none. The files are /proc/self's of those names.
uint64_t cgroup_memory_limit(const char* cgroup,
                             const char* mountinfo) noexcept;

// That, or the machine's memory if it is less.
uint64_t memory_allowed() noexcept;

}  // namespace fbf::internal::os

#endif  // FBF_LIB_OS_CGROUP_H_
