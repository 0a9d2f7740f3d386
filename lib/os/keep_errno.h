#ifndef FBF_LIB_OS_KEEP_ERRNO_H_
#define FBF_LIB_OS_KEEP_ERRNO_H_

#include <cerrno>

namespace fbf::internal::os {

// free() must keep errno, and so must an allocation that recovers.
class KeepErrno {
 public:
  KeepErrno() = default;
  KeepErrno(const KeepErrno&) = delete;
  KeepErrno& operator=(const KeepErrno&) = delete;
  ~KeepErrno() { errno = saved_; }

 private:
  int saved_ = errno;
};

}  // namespace fbf::internal::os

#endif  // FBF_LIB_OS_KEEP_ERRNO_H_
