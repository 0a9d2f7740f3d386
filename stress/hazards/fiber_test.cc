// A coroutine that moves between threads uses the bins of the one it is on.
// Exits with 0 if so. It needs no library, so that any compiler can build it.

#include <ucontext.h>

#include <cstdio>
#include <cstdlib>

#include "fbf/allocator.h"
#include "fbf/c_api.h"
#include "fbf/fbf.h"
#include "stress/threads.h"

namespace {

constexpr size_t kSize = 48;

ucontext_t fiber;
ucontext_t scheduler;
void* volatile last_freed;

__attribute__((noinline)) void yield() { swapcontext(&fiber, &scheduler); }

void body() {
  for (;;) {
    fbf::free(last_freed = fbf::alloc(kSize));
    yield();
    fbf::free(last_freed = fbf::alloc(kSize, std::align_val_t{16}), kSize);
    yield();
    fbf::allocator<char> allocator;
    last_freed = allocator.allocate(kSize);
    allocator.deallocate(static_cast<char*>(last_freed), kSize);
    yield();
  }
}

// The top of this thread's bin, from a call that is not inline.
void* next_block() {
  void* const block = fbf_malloc(kSize);
  fbf_free(block);
  return block;
}

void resume_and_check() {
  void* const own = next_block();
  swapcontext(&scheduler, &fiber);
  if (last_freed == own && next_block() == own) return;
  std::puts("The coroutine used the bins of a thread that it had left.");
  std::abort();
}

}  // namespace

int main() {
  static char stack[256 << 10];
  fbf::set_purge_delay(std::chrono::milliseconds(-1));
  getcontext(&fiber);
  fiber.uc_stack = {stack, 0, sizeof stack};
  makecontext(&fiber, body, 0);
  for (int turn = 0; turn < 6; ++turn) {
    resume_and_check();
    fbf::stress::on_new_thread(resume_and_check);
  }
}
