// Passes blocks between its own fbf, the plugins that its arguments name and,
// if that is replaced, malloc. With two heaps, a free would abort.

#include <dlfcn.h>

#include <cstdio>
#include <cstdlib>

#include "fbf/fbf.h"

int main(int argc, char** argv) {
  void* const probe = std::calloc(1, 100);
  const bool replaced = fbf::owns(probe);
  std::free(probe);

  // Often enough for the inline paths to have their turn.
  for (int round = 0; round < 1000; ++round) {
    void* volatile block = replaced ? std::malloc(100) : fbf::alloc(100);
    for (int index = 1; index < argc; ++index) {
      void* const plugin = dlopen(argv[index], RTLD_NOW);
      if (plugin == nullptr) {
        std::puts(dlerror());
        std::exit(EXIT_FAILURE);
      }
      block = reinterpret_cast<void* (*)(void*)>(
          dlsym(plugin, "exchange_block"))(block);
    }
    fbf::free(block);
    if (replaced) std::free(fbf::alloc(100));
  }
  std::puts(replaced ? "fbf" : "glibc");
}
