// Client requests to Valgrind's Memcheck, which need no header and no library.
//
// A request is a run of instructions that changes nothing on a real processor.
// Valgrind's translator knows it, and reads a code and five arguments from an
// array. Valgrind keeps the instructions and the codes the same for good.

#ifndef FBF_LIB_OS_MEMCHECK_H_
#define FBF_LIB_OS_MEMCHECK_H_

#include <cstddef>
#include <cstdint>

#include "fbf/internal/atomic.h"
#include "fbf/internal/config.h"

namespace fbf::internal::memcheck {

enum class Request : uintptr_t {
  kCreatePool = 0x1303,   // Key, red zone, whether zeroed, flags.
  kDestroyPool = 0x1304,  // Key.
  kPoolAlloc = 0x1305,    // Key, start, bytes.
  kPoolFree = 0x1306,     // Key, start.
  kTrimPool = 0x1307,     // Key, and the start and bytes of what stays live.
  kMovePool = 0x1308,     // Key, new key.
  kPoolExists = 0x130a,   // Key.
  // Memcheck's own start with the letters MC.
  kForbid = 0x4d430000,       // Start, bytes.
  kMakeDefined = 0x4d430002,  // Start, bytes.
  kGetValidity = 0x4d430008,  // Start, where to put the bits, bytes.
};

// Returns 0 if no tool answers. Inline, to stay out of Memcheck's stacks.
template <class... Arguments>
FBF_ALWAYS_INLINE uintptr_t ask(Request request, Arguments... arguments) {
  // NOLINTNEXTLINE(google-readability-casting): pointers and numbers alike.
  const uintptr_t words[6] = {uintptr_t(request), uintptr_t(arguments)...};
#if defined(__x86_64__)
  uintptr_t answer = 0;
  asm volatile(
      "rolq $3, %%rdi; rolq $13, %%rdi; rolq $61, %%rdi; rolq $51, %%rdi;"
      "xchgq %%rbx, %%rbx"
      : "+d"(answer)
      : "a"(words)
      : "cc", "memory");
#else
  register uintptr_t answer asm("x3") = 0;
  register const uintptr_t* const array asm("x4") = words;
  asm volatile(
      "ror x12, x12, #3; ror x12, x12, #13; ror x12, x12, #51;"
      "ror x12, x12, #61; orr x10, x10, x10"
      : "+r"(answer)
      : "r"(array)
      : "cc", "memory");
#endif
  return answer;
}

constexpr size_t kMostProbed = 512;

// Whether Memcheck runs, and lets the program use all of a range of up to
// kMostProbed bytes. It reports no error either way.
inline bool is_accessible(const void* start, size_t bytes) {
  char bits[kMostProbed];
  return ask(Request::kGetValidity, start, bits, bytes) == 1;
}

// False under Valgrind's other tools, which should measure fbf as it is.
inline bool is_running() {
  enum Answer : uint8_t { kUnknown, kNo, kYes };
  // Kept, since DHAT warns of each request that it does not know. Written by
  // any thread. Relaxed: all write the same.
  static Atomic<Answer> known;
  Answer answer = known.load(kRelaxed);
  if (answer == kUnknown) {
    answer = is_accessible(&answer, sizeof answer) ? kYes : kNo;
    known.store(answer, kRelaxed);
  }
  return answer == kYes;
}

}  // namespace fbf::internal::memcheck

#endif  // FBF_LIB_OS_MEMCHECK_H_
