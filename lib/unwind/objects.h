// Finds the loaded object that holds an address, and its index of unwind
// tables.
//
// It takes no lock. dl_iterate_phdr() would, and fork() can leave that one held
// for good. Before glibc 2.35, and with musl, it therefore reads the list that
// the loader keeps for debuggers.

#ifndef FBF_LIB_UNWIND_OBJECTS_H_
#define FBF_LIB_UNWIND_OBJECTS_H_

#include <link.h>

#include <cstdint>
#include <optional>

namespace fbf::internal::unwind {

struct LoadedObject {
  uintptr_t start;  // Of the segment that holds the address.
  uintptr_t bytes;
  const uint8_t* index;  // Its .eh_frame_hdr, or null.
};

// From the list for debuggers.
std::optional<LoadedObject> find_listed_object(uintptr_t address);

// For one walk of a stack, most of whose frames lie in the same object as the
// one before.
class Objects {
 public:
  const uint8_t* index_for(uintptr_t address);

 private:
  LoadedObject last_ = {};
};

// The start of the list that the loader keeps for debuggers, or null.
const link_map* first_listed_object();

}  // namespace fbf::internal::unwind

#endif  // FBF_LIB_UNWIND_OBJECTS_H_
