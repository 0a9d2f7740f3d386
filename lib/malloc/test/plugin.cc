#include "fbf/fbf.h"

extern "C" void* exchange_block(void* block) {
  fbf::free(block);
  return fbf::alloc(100);
}
