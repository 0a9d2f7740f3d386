// Names no symbol of fbf's, and is linked with `malloc = "//:malloc"`. It runs
// with FBF_MEMORY_LIMIT=8M, which no other allocator would heed.

#include <cstdlib>
#include <new>

int main() {
  void* volatile small = std::malloc(1 << 20);
  void* volatile large = std::malloc(16 << 20);
  void* volatile object = operator new(16 << 20, std::nothrow);
  const bool heeded = small != nullptr && large == nullptr && object == nullptr;
  std::free(small);
  return heeded ? EXIT_SUCCESS : EXIT_FAILURE;
}
