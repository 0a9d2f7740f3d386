#include "bench/common/malloc_heap.h"

#include <dlfcn.h>
#include <malloc.h>

namespace fbf::bench {
namespace {

template <class Result, class... Arguments>
void call_if_loaded(const char* name, Arguments... arguments) {
  if (void* const function = dlsym(RTLD_DEFAULT, name)) {
    reinterpret_cast<Result (*)(Arguments...)>(function)(arguments...);
  }
}

}  // namespace

// fbf answers to glibc's name. Each peer has its own, and several may be
// loaded.
void MallocHeap::trim() {
  constexpr int kTbbCleanAllBuffers = 0;
  void* const none = nullptr;
  malloc_trim(0);
  call_if_loaded<int>("mallctl", "arena.4096.purge", none, none, none,
                      size_t{0});
  call_if_loaded<void>("mi_collect", true);
  call_if_loaded<void>("MallocExtension_ReleaseFreeMemory");
  call_if_loaded<int>("scalable_allocation_command", kTbbCleanAllBuffers, none);
}

}  // namespace fbf::bench
