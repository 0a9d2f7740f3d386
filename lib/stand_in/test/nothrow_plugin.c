// Plays a C++ plugin of a C program, whose copy of the runtime is hidden.

#include <dlfcn.h>
#include <stdlib.h>

typedef void* NothrowNew(size_t size, const void* tag);

__attribute__((constructor)) static void allocate(void) {
  NothrowNew* form = NULL;
  *(void**)&form = dlsym(RTLD_DEFAULT, "_ZnamRKSt9nothrow_t");
  const char tag = 0;
  void* const block = form(16, &tag);
  if (block == NULL) abort();
  free(block);
}
