// Tells whether malloc was replaced. It names neither fbf nor malloc, so
// nothing here gives the linker a reason to keep the replacement.

#include <cstdint>
#include <cstdio>
#include <cstring>

char* copies[100];

int main() {
  constexpr uintptr_t kSmallestGlibcChunk = 32;
  bool packed = false;
  uintptr_t previous = 0;
  for (char*& copy : copies) {
    copy = strdup("x");
    const auto address = reinterpret_cast<uintptr_t>(copy);
    packed |= address - previous < kSmallestGlibcChunk;
    previous = address;
  }
  std::puts(packed ? "replaced" : "glibc");
}
