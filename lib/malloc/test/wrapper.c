// A wrapper such as a tracer's. Its blocks have a header, so a call that goes
// around it hands the allocator beneath a pointer that is not a block's.

#include <stddef.h>

void* __libc_malloc(size_t size);
void* __libc_calloc(size_t count, size_t size);
void* __libc_realloc(void* block, size_t size);
void __libc_free(void* block);

enum { kHeader = 16 };

static int calls;

int wrapper_calls(void) { return calls; }

static void* outer(char* block) {
  ++calls;
  return block == NULL ? NULL : block + kHeader;
}

static void* inner(char* block) {
  return block == NULL ? NULL : block - kHeader;
}

void* malloc(size_t size) { return outer(__libc_malloc(size + kHeader)); }

void* calloc(size_t count, size_t size) {
  return outer(__libc_calloc(1, count * size + kHeader));
}

void* realloc(void* block, size_t size) {
  return outer(__libc_realloc(inner(block), size + kHeader));
}

void free(void* block) {
  ++calls;
  __libc_free(inner(block));
}
