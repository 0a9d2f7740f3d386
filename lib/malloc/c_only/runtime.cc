#include "lib/malloc/c_only/runtime.h"

#include <link.h>

#include <cstring>

#include "lib/os/message.h"
#include "lib/unwind/exports.h"
#include "lib/unwind/objects.h"

namespace fbf::internal {

// An allocator's library has a malloc(), and the runtime has none. A plugin may
// export a copy of the runtime, but only libstdc++ is sure to stay loaded.
void* find_in_runtime(const char* name, bool& stays) {
  void* found = nullptr;
  for (const link_map* object = unwind::first_listed_object();
       object != nullptr; object = object->l_next) {
    void* const form = unwind::find_export(*object, name);
    if (form == nullptr || unwind::find_export(*object, "malloc") != nullptr)
      continue;
    stays = std::strstr(object->l_name, "libstdc++.so") != nullptr;
    if (stays || std::strstr(object->l_name, "libc++") != nullptr) return form;
    if (found == nullptr) found = form;
  }
  if (found == nullptr)
    os::Line()
        .text("fbf: operator new needs a C++ runtime, and finds none")
        .print_and_abort();
  return found;
}

}  // namespace fbf::internal
