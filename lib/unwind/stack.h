// Call stacks, from the unwind tables that code has even without frame
// pointers.
//
// The usual unwinders cannot run inside malloc(). glibc's backtrace() loads
// libgcc_s on its first call, and musl has none. libgcc's allocates while it
// holds the lock on its registered frames, so a sample there would deadlock.

#ifndef FBF_LIB_UNWIND_STACK_H_
#define FBF_LIB_UNWIND_STACK_H_

#include <cstddef>
#include <cstdint>

namespace fbf::internal::unwind {

struct Stack {
  static constexpr size_t kMaxDepth = 64;

  size_t depth;
  uintptr_t frames[kMaxDepth];  // Return addresses, the innermost first.
};

// The callers of fbf's entry point. It ends early at code that has no table,
// and where a table leads to memory that cannot be read.
void capture_stack(Stack& stack);

}  // namespace fbf::internal::unwind

#endif  // FBF_LIB_UNWIND_STACK_H_
