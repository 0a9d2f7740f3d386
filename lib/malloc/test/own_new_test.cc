// A program that replaces plain new and delete itself still links with fbf's
// replacement, whose other forms then call the program's, as the standard says.

#include <cstdlib>
#include <new>

#include "fbf/fbf.h"

namespace {
int news;
int deletes;
}  // namespace

FBF_NOINLINE void* operator new(size_t size) {
  ++news;
  return std::malloc(size);
}

FBF_NOINLINE void operator delete(void* block) noexcept {
  ++deletes;
  std::free(block);
}

int main() {
  news = deletes = 0;
  void* volatile array = operator new[](8);
  void* volatile object = operator new(8, std::nothrow);
  const bool owned = fbf::owns(array) && fbf::owns(object);
  operator delete[](array, 8);
  operator delete(object, 8);
  return owned && news == 2 && deletes == 2 ? EXIT_SUCCESS : EXIT_FAILURE;
}
