// Preloaded ahead of the allocator into every measured process, real programs
// included. At exit it tells the driver who served malloc, free, operator
// new and oneTBB, since the loader only warns about a preload that failed, and
// how large the process became.

#include <dlfcn.h>
#include <link.h>
#include <unistd.h>

#include <cstdio>

#include "bench/common/resident.h"

namespace fbf::bench {
namespace {

// The file whose definition of `name` the process uses, or "" if there is none.
const char* provider(const char* name) {
  Dl_info info{};
  void* entry = nullptr;
  if (dladdr1(dlsym(RTLD_DEFAULT, name), &info, &entry, RTLD_DL_SYMENT) == 0)
    return "";
  // A program that is not position-independent may hold a mere stub.
  const auto* symbol = static_cast<const ElfW(Sym)*>(entry);
  const bool is_stub = symbol == nullptr || symbol->st_shndx == SHN_UNDEF;
  if (is_stub && dladdr(dlsym(RTLD_NEXT, name), &info) == 0) return "";
  return info.dli_fname;
}

[[gnu::destructor]] void testify() {
  const size_t peak = peak_resident_bytes();
  dprintf(STDERR_FILENO, "\nwitness\t%zu\t%s\t%s\t%s\t%s\n", peak,
          provider("malloc"), provider("free"), provider("_Znwm"),
          provider("scalable_malloc"));
}

}  // namespace
}  // namespace fbf::bench
