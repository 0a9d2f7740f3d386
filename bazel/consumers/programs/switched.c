// Declares the calls of two other allocators, and links whichever serve them.

#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>

void* scalable_malloc(size_t size);
void* mallocx(size_t size, int flags);
bool fbf_owns(const void* address);

int main(void) {
  puts(fbf_owns(scalable_malloc(8)) && fbf_owns(mallocx(8, 0)) ? "fbf"
                                                               : "other");
  return 0;
}
