// Prints who serves malloc and new in a program that also calls fbf by name.

#include <cstdio>
#include <cstdlib>
#include <memory>

#include "fbf/fbf.h"

int main() {
  void* block = std::calloc(1, 100);
  const auto object = std::make_unique<int>();
  const bool replaced = fbf::owns(block);
  std::printf("malloc: %s, new: %s\n", replaced ? "fbf" : "other",
              fbf::owns(object.get()) ? "fbf" : "other");
  if (replaced) {
    // With two heaps in the process, each of these would abort.
    fbf::free(block);
    std::free(fbf::alloc(100));
  } else {
    std::free(block);
  }
}
