// Reports an error by exception, or by abort where exceptions are off.

#ifndef FBF_INTERNAL_FAIL_H_
#define FBF_INTERNAL_FAIL_H_

#include <pthread.h>

#include <cstdio>
#include <cstdlib>

namespace fbf::internal {

template <class Exception, class... Args>
[[noreturn]] __attribute__((cold, noinline)) void throw_or_abort(
    [[maybe_unused]] const char* message, [[maybe_unused]] Args... args) {
#ifdef __cpp_exceptions
  throw Exception(args...);
#else
  int state = 0;  // A pending cancellation must not escape the abort.
  pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &state);
  static_cast<void>(std::fprintf(stderr, "fbf: %s\n", message));
  std::abort();
#endif
}

}  // namespace fbf::internal

#endif  // FBF_INTERNAL_FAIL_H_
