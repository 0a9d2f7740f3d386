// Stacks, against the return addresses that the compiler knows of.

#include "lib/unwind/stack.h"

#include "fbf/internal/config.h"
#include "gtest/gtest.h"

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

}  // namespace
}  // namespace fbf::internal::unwind
