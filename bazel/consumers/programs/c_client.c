#include <stdio.h>

#include "fbf/c_api.h"

int main(void) {
  void* block = fbf_malloc(100);
  puts(fbf_owns(block) ? "fbf" : "other");
  fbf_free(block);
  return 0;
}
