// A thread uses a plugin that embeds fbf, and exits after it has been unloaded.

#include <dlfcn.h>

#include <cstdio>
#include <cstdlib>

#include "stress/threads.h"

namespace {

void expect(bool holds, const char* otherwise) {
  if (holds) return;
  std::fprintf(stderr, "FAILED: %s\n", otherwise);
  std::abort();
}

}  // namespace

int main(int argc, char** argv) {
  expect(argc == 2, "the one argument is the plugin");
  // Often enough to run out of static TLS, if each load kept its share.
  for (int load = 0; load < 100; ++load) {
    void* const plugin = dlopen(argv[1], RTLD_NOW);
    expect(plugin != nullptr, dlerror());
    const auto use = reinterpret_cast<bool (*)()>(dlsym(plugin, "use_fbf"));
    const auto use_plugin = [&] {
      expect(use(), "the plugin's fbf is broken");
    };
    use_plugin();
    const fbf::stress::Sleeper thread(use_plugin);
    dlclose(plugin);
    expect(dlopen(argv[1], RTLD_NOW | RTLD_NOLOAD) == nullptr,
           "the plugin is still loaded");
  }
}
