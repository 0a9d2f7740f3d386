// Stacks, against the return addresses that the compiler knows of.

#include "lib/unwind/stack.h"

#include <sys/mman.h>

#include <random>

#include "fbf/internal/config.h"
#include "gtest/gtest.h"
#include "lib/os/pages.h"
#include "lib/os/sanitizer.h"
#include "lib/unwind/objects.h"

namespace fbf::internal::unwind {
namespace {

Stack stack;
uintptr_t returns[8];

// NOLINTNEXTLINE(misc-no-recursion)
FBF_NOINLINE void descend(size_t depth) {
  depth == 0 ? capture_stack(stack) : descend(depth - 1);
  returns[depth] = reinterpret_cast<uintptr_t>(__builtin_return_address(0));
}

TEST(Stack, HasEachReturnAddress) {
  const volatile size_t depth = std::size(returns) - 1;
  descend(depth);
  ASSERT_GT(stack.depth, std::size(returns));
  for (size_t index = 0; index < std::size(returns); ++index) {
    EXPECT_EQ(stack.frames[index + 1], returns[index]) << index;
  }
}

// Calls capture_stack() with the stack pointer at `top`, of which the unwind
// table knows nothing.
FBF_NOINLINE void capture_on(char* top) {
  Stack* argument = &stack;
  void (*function)(Stack&) = capture_stack;
#if defined(__x86_64__)
  asm volatile("mov %%rsp, %%rbx; mov %1, %%rsp; call *%2; mov %%rbx, %%rsp"
               : "+D"(argument), "+S"(top), "+d"(function)
               :
               : "rax", "rbx", "rcx", "r8", "r9", "r10", "r11", "memory", "cc");
#else
  asm volatile("mov x19, sp; mov x0, %0; mov sp, %1; blr %2; mov sp, x19"
               :
               : "r"(argument), "r"(top), "r"(function)
               : "x0", "x1", "x2", "x3", "x4", "x5", "x6", "x7", "x8", "x9",
                 "x10", "x11", "x12", "x13", "x14", "x15", "x16", "x17", "x18",
                 "x19", "x30", "memory", "cc");
#endif
}

// Above the stack lies a guard page, or before that whatever bytes.
TEST(Stack, EndsWhereItLeadsAstray) {
  if (sanitizer::checks_addresses())
    GTEST_SKIP() << "It has to know of each stack.";
  constexpr size_t kBytes = size_t{256} << 10;
  char* const start = os::map(2 * kBytes);
  ASSERT_EQ(mprotect(start + kBytes, kBytes, PROT_NONE), 0);
  descend(0);
  const Stack real = stack;
  std::mt19937_64 random(1);
  for (size_t words = 0; words < 400; words += 2) {
    auto* const top = reinterpret_cast<uintptr_t*>(start + kBytes) - words;
    for (size_t index = 0; index < words; ++index) {
      const uintptr_t choices[] = {
          random(), real.frames[random() % real.depth],
          reinterpret_cast<uintptr_t>(top + random() % 1000)};
      top[index] = choices[random() % 3];
    }
    capture_on(reinterpret_cast<char*>(top));
    ASSERT_GE(stack.depth, 1U);
  }
}

TEST(Objects, TheListForDebuggersAgreesWithTheLoader) {
  descend(0);  // Through the program and the C library.
  for (size_t index = 0; index < stack.depth; ++index) {
    const auto listed = find_listed_object(stack.frames[index]);
    ASSERT_TRUE(listed && listed->index != nullptr);
    EXPECT_EQ(listed->index, Objects().index_for(stack.frames[index]));
  }
  const int local = 0;
  for (const uintptr_t address :
       {uintptr_t{1}, reinterpret_cast<uintptr_t>(&local), UINTPTR_MAX}) {
    EXPECT_FALSE(find_listed_object(address));
  }
}

}  // namespace
}  // namespace fbf::internal::unwind
