// Finds a symbol in a loaded object's own table. dlsym() does not look in a
// plugin's libraries, and dlopen() needs memory.

#ifndef FBF_LIB_UNWIND_EXPORTS_H_
#define FBF_LIB_UNWIND_EXPORTS_H_

#include <link.h>

namespace fbf::internal::unwind {

// Null if the object does not export the name, or has no GNU hash table.
void* find_export(const link_map& object, const char* name);

}  // namespace fbf::internal::unwind

#endif  // FBF_LIB_UNWIND_EXPORTS_H_
