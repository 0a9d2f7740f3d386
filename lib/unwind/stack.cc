#include "lib/unwind/stack.h"

#include "fbf/internal/config.h"
#include "lib/unwind/entry_point.h"
#include "lib/unwind/frame_entry.h"
#include "lib/unwind/frame_rules.h"
#include "lib/unwind/objects.h"
#include "lib/unwind/readable.h"

// The linker defines the two ends of a section.
// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming)
extern "C" {
extern __attribute__((visibility("hidden")))
const char __start_fbf_entry_points[];
extern __attribute__((visibility("hidden")))
const char __stop_fbf_entry_points[];
}
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming)

namespace fbf::internal::unwind {
namespace {

// A rule that leads further than this is taken to be wrong.
constexpr uintptr_t kLargestFrame = uintptr_t{64} << 20;

// Zero stands for a value that is not known.
struct Frame {
  uintptr_t address;  // Just past the instruction that is running.
  uintptr_t stack_pointer;
  uintptr_t frame_pointer;
};

FBF_ALWAYS_INLINE Frame this_frame() {
  Frame frame;
  // The frame pointer comes first, as its register may be given an output.
#if defined(__x86_64__)
  asm volatile("mov %%rbp, %0; mov %%rsp, %1; lea 0(%%rip), %2"
#else
  asm volatile("mov %0, x29; mov %1, sp; adr %2, . + 4"
#endif
               : "=r"(frame.frame_pointer), "=r"(frame.stack_pointer),
                 "=r"(frame.address));
  return frame;
}

uintptr_t without_signature(uintptr_t address) {
#if defined(__aarch64__)
  register uintptr_t link asm("x30") = address;
  asm("hint 7" : "+r"(link));  // XPACLRI, which older processors skip.
  address = link;
#endif
  return address;
}

uintptr_t follow(Rule rule, const Frame& frame, uintptr_t callers_stack,
                 Readable& memory) {
  constexpr uintptr_t kRedZone = 128;
  const uintptr_t bases[] = {0, frame.stack_pointer, frame.frame_pointer,
                             callers_stack};
  if (bases[rule.base] == 0) return 0;
  const uintptr_t sum = bases[rule.base] + static_cast<uintptr_t>(rule.offset);
  if (!rule.in_memory) return sum;
  return sum + kRedZone - frame.stack_pointer < kLargestFrame
             ? memory.word_at(sum)
             : 0;
}

bool step_to_caller(Frame& frame, Objects& objects, Readable& memory) {
  const auto entry =
      find_frame_entry(objects.index_for(frame.address - 1), frame.address - 1);
  if (!entry) return false;
  const auto rules = frame_rules_at(*entry, frame.address - 1);
  if (!rules) return false;
  const uintptr_t stack = follow(rules->stack_pointer, frame, 0, memory);
  // A signal handler may have a stack of its own.
  if (!entry->returns_from_signal &&
      stack - frame.stack_pointer >= kLargestFrame) {
    return false;
  }
  const uintptr_t address =
      without_signature(follow(rules->return_address, frame, stack, memory));
  if (address == 0) return false;
  // An instruction that a signal interrupted has yet to run.
  frame = {address + (entry->returns_from_signal ? 1 : 0), stack,
           follow(rules->frame_pointer, frame, stack, memory)};
  return true;
}

bool is_in_entry_point(uintptr_t address) {
  return address > reinterpret_cast<uintptr_t>(__start_fbf_entry_points) &&
         address <= reinterpret_cast<uintptr_t>(__stop_fbf_entry_points);
}

}  // namespace

// It is in the section itself, so that every program has one.
FBF_ENTRY_POINT void capture_stack(Stack& stack) {
  stack.depth = 0;
  Frame frame = this_frame();
  Objects objects;
  Readable memory(frame.stack_pointer);
  for (size_t steps = 0;
       steps < 2 * Stack::kMaxDepth && stack.depth < Stack::kMaxDepth &&
       step_to_caller(frame, objects, memory);
       ++steps) {
    stack.frames[stack.depth++] = frame.address;
    if (is_in_entry_point(frame.address)) stack.depth = 0;
  }
}

}  // namespace fbf::internal::unwind
