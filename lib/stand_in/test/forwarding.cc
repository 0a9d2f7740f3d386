// A program that builds the standard calls on those of its allocator.

#include <cstddef>
#include <cstdlib>
#include <new>

extern "C" {
void* tc_new(size_t size);
void tc_delete(void* block) noexcept;
void* tc_malloc(size_t size) noexcept;
void* mallocx(size_t size, int flags) noexcept;
void dallocx(void* block, int flags) noexcept;
}

namespace {

size_t calls = 0;

}  // namespace

void* malloc(size_t size) noexcept {
  return calls++ % 2 == 0 ? tc_malloc(size) : mallocx(size + 1, 0);
}

void free(void* block) noexcept {
  if (block != nullptr) dallocx(block, 0);
}

void* operator new(size_t size) { return tc_new(size); }
void operator delete(void* block) noexcept { tc_delete(block); }
void operator delete(void* block, size_t /*size*/) noexcept {
  tc_delete(block);
}

int main() {
  int* volatile number = new int;
  delete number;
  for (int turn = 0; turn < 2; ++turn) free(malloc(8));
  return calls >= 2 ? EXIT_SUCCESS : EXIT_FAILURE;
}
