// A program that links the replacement still runs when it is built with a
// sanitizer, whose malloc then stays in force.

#include <cstdlib>
#include <cstring>

#include "fbf/fbf.h"
#include "lib/os/sanitizer.h"

int main() {
  const bool sanitized =
      &__asan_poison_memory_region != nullptr || &__tsan_acquire != nullptr;
  char* volatile text = strdup("text");
  const bool replaced = fbf::owns(text);
  std::free(text);
  return replaced != sanitized ? EXIT_SUCCESS : EXIT_FAILURE;
}
