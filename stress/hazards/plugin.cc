// A plugin with its own copy of fbf.

#include "fbf/fbf.h"

extern "C" bool use_fbf() {
  void* const block = fbf::alloc(100);
  const bool owned = fbf::owns(block);
  fbf::free(block);
  return owned;
}
