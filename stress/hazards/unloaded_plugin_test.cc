// A thread uses a plugin that embeds fbf, and exits after it has been unloaded.
// Every other time, the plugin has a background purge.

#include <dlfcn.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>

#include "stress/purge_thread.h"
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
    if (load % 2 == 1) {
      reinterpret_cast<void (*)(bool)>(
          dlsym(plugin, "fbf_set_background_purge"))(true);
    }
    // In the other rounds the thread may still be starting when it is stopped.
    while (load % 4 == 1 && fbf::stress::purge_threads().empty()) usleep(100);
    use_plugin();
    const fbf::stress::Sleeper thread(use_plugin);
    dlclose(plugin);
    expect(dlopen(argv[1], RTLD_NOW | RTLD_NOLOAD) == nullptr,
           "the plugin is still loaded");
    // The kernel lists a thread for a moment after it has been joined.
    for (int tries = 0; !fbf::stress::purge_threads().empty(); ++tries) {
      expect(tries < 5000, "the plugin has left its thread behind");
      usleep(1000);
    }
  }
}
