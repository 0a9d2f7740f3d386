#ifndef FBF_STRESS_FRESH_PROCESS_H_
#define FBF_STRESS_FRESH_PROCESS_H_

#include <sys/wait.h>
#include <unistd.h>

#include <cstdio>
#include <functional>

#include "gtest/gtest.h"

namespace fbf::stress {

// Runs `body` in a child, and fails the test if it fails or dies there. As long
// as the parent makes no call to fbf, the child's is the allocator's first.
inline void in_child_process(const std::function<void()>& body) {
  std::fflush(nullptr);
  const pid_t child = fork();
  ASSERT_GE(child, 0);
  if (child == 0) {
    body();
    std::fflush(nullptr);
    _exit(testing::Test::HasFailure() ? 1 : 0);
  }
  int status = 0;
  ASSERT_EQ(waitpid(child, &status, 0), child);
  EXPECT_EQ(status, 0) << "This is the child's wait status.";
}

}  // namespace fbf::stress

// A TEST whose body has a process, and so an allocator, to itself.
#define FRESH_TEST(suite, name)                                        \
  void suite##_##name();                                               \
  TEST(suite, name) { fbf::stress::in_child_process(suite##_##name); } \
  void suite##_##name()

#endif  // FBF_STRESS_FRESH_PROCESS_H_
