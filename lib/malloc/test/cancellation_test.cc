// No call is a cancellation point, though several write. This file is built
// without exceptions, so that fbf's headers report errors by writing too.

#include <malloc.h>
#include <pthread.h>
#include <unistd.h>

#include <csignal>
#include <cstdint>
#include <cstdio>
#include <cstdlib>

#include "fbf/allocator.h"
#include "fbf/c_api.h"
#include "fbf/fbf.h"
#include "gtest/gtest.h"

namespace {

constexpr int kCancelledInside = 10;
constexpr int kNeverCancelled = 11;

bool returned = false;

// Calls it on a thread whose cancellation is pending. Exits with 0 if the call
// returns and the cancellation acts afterwards.
[[noreturn]] void call_while_cancelled(void (*call)()) {
  const auto body = [](void* argument) -> void* {
    pthread_cancel(pthread_self());
    reinterpret_cast<void (*)()>(argument)();
    returned = true;
    pthread_testcancel();
    return nullptr;
  };
  pthread_t thread;
  void* result = nullptr;
  pthread_create(&thread, nullptr, body, reinterpret_cast<void*>(call));
  pthread_join(thread, &result);
  if (!returned) _exit(kCancelledInside);
  _exit(result == PTHREAD_CANCELED ? 0 : kNeverCancelled);
}

void expect_return(void (*call)(), const char* output) {
  EXPECT_EXIT(call_while_cancelled(call), testing::ExitedWithCode(0), output);
}

void expect_abort(void (*call)(), const char* output) {
  EXPECT_EXIT(call_while_cancelled(call), testing::KilledBySignal(SIGABRT),
              output);
}

TEST(Cancellation, WaitsForTheReports) {
  expect_return([] { malloc_stats(); }, "bytes live");
  expect_return([] { fbf_print_stats(STDERR_FILENO); }, "bytes live");
  expect_return([] { malloc_info(0, stderr); }, "</malloc>");
}

// The build sets FBF_STATS.
TEST(Cancellation, WaitsForTheReportAtExit) {
  expect_return([] { std::exit(0); }, "bytes live.*large");
}

TEST(Cancellation, WaitsForCallsThatReachTheKernel) {
  expect_return(
      [] {
        for (size_t size = 1; size <= size_t{64} << 20; size *= 4) {
          std::free(std::realloc(std::calloc(size, 1), 2 * size));
        }
        malloc_trim(0);
      },
      "");
}

TEST(Cancellation, DoesNotEscapeAnAbort) {
  expect_abort([] { fbf_free(&returned); }, "foreign pointer");
  expect_abort(
      [] { static_cast<void>(fbf::allocator<int>().allocate(SIZE_MAX)); },
      "array too long");
}

}  // namespace
