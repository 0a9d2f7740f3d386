// Runs with wrapper.c ahead of fbf. What glibc builds on realloc() and free()
// must go through the wrapper, and the __libc_ names around it.

#include <errno.h>
#include <malloc.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "lib/malloc/test/check.h"

// Weak, since some come only with the preloaded libraries.
__attribute__((weak)) int wrapper_calls(void);
__attribute__((weak)) bool fbf_owns(const void* address);
__attribute__((weak)) void free_sized(void* block, size_t size);
__attribute__((weak)) void free_aligned_sized(void* block, size_t alignment,
                                              size_t size);

void* __libc_malloc(size_t size);
void* __libc_calloc(size_t count, size_t size);
void* __libc_realloc(void* block, size_t size);
void* __libc_memalign(size_t alignment, size_t size);
void* __libc_valloc(size_t size);
void* __libc_pvalloc(size_t size);
void __libc_free(void* block);
int __libc_mallopt(int parameter, int value);
struct mallinfo __libc_mallinfo(void);

static void check_derived_functions(void) {
  const int before = wrapper_calls();
  char* text = reallocarray(strdup("kept"), 100, 8);
  CHECK(fbf_owns(text) && strcmp(text, "kept") == 0);
  CHECK(wrapper_calls() == before + 2);

  const volatile size_t too_many = SIZE_MAX / 2;
  CHECK(reallocarray(NULL, too_many, 4) == NULL && errno == ENOMEM);
  CHECK(wrapper_calls() == before + 2);

  free_sized(text, 800);
  free_aligned_sized(malloc(32), 16, 32);
  CHECK(wrapper_calls() == before + 5);
}

static void check_libc_names(void) {
  enum { kSize = 5000, kBlocks = 6 };
  const int before = wrapper_calls();
  const int used = __libc_mallinfo().uordblks;
  void* const blocks[kBlocks] = {
      __libc_malloc(kSize),        __libc_calloc(kSize, 1),
      __libc_realloc(NULL, kSize), __libc_memalign(256, kSize),
      __libc_valloc(kSize),        __libc_pvalloc(kSize),
  };
  CHECK(__libc_mallinfo().uordblks >= used + kBlocks * kSize);
  for (int index = 0; index < kBlocks; ++index) {
    CHECK(fbf_owns(blocks[index]));
    __libc_free(blocks[index]);
  }
  CHECK(__libc_mallinfo().uordblks == used);
  CHECK(__libc_mallopt(M_ARENA_MAX, 1) == 1);
  CHECK(wrapper_calls() == before);
}

int main(void) {
  CHECK(wrapper_calls != NULL && fbf_owns != NULL);
  check_derived_functions();
  check_libc_names();
  return 0;
}
