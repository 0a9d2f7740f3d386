// Passes blocks between its own fbf, the plugins that its arguments name and,
// if that is replaced, malloc. With two heaps, a free would abort.

#include <dlfcn.h>

#include <cstdio>
#include <cstdlib>

#include "fbf/arena.h"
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

  // A copy that does not serve the process must not keep counts of its own.
  for (size_t size = 140'000; size < 1'000'000; size += 30'000)
    fbf::free(fbf::alloc(size));
  fbf::trim();
  if (fbf::committed_bytes() > fbf::stats().reserved_bytes) return EXIT_FAILURE;

  fbf::Arena arena;
  void* outside = fbf::alloc(16);
  {
    const fbf::Arena::Scope scope(&arena);
    void* const inside = fbf::realloc(fbf::alloc(16), 64);
    outside = fbf::realloc(outside, 64);
    if (fbf::Arena::of(inside) != &arena) return EXIT_FAILURE;
  }
  if (fbf::Arena::of(outside) != nullptr) return EXIT_FAILURE;
  std::puts(replaced ? "fbf" : "glibc");
}
