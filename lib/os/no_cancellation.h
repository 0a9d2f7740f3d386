#ifndef FBF_LIB_OS_NO_CANCELLATION_H_
#define FBF_LIB_OS_NO_CANCELLATION_H_

#include <pthread.h>

namespace fbf::internal::os {

// Defers the thread's cancellation while it lives. Put one around write() and
// every other cancellation point: no call of fbf's may be one.
class NoCancellation {
 public:
  NoCancellation() { pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &state_); }
  ~NoCancellation() { pthread_setcancelstate(state_, &state_); }
  NoCancellation(const NoCancellation&) = delete;
  NoCancellation& operator=(const NoCancellation&) = delete;

 private:
  int state_ = PTHREAD_CANCEL_ENABLE;
};

}  // namespace fbf::internal::os

#endif  // FBF_LIB_OS_NO_CANCELLATION_H_
