// Runs a function's call frame instructions (DWARF 5, section 6.4), to learn
// how to get from its frame to its caller's.

#ifndef FBF_LIB_UNWIND_FRAME_RULES_H_
#define FBF_LIB_UNWIND_FRAME_RULES_H_

#include <cstdint>
#include <optional>

#include "lib/unwind/frame_entry.h"

namespace fbf::internal::unwind {

// Where one of the caller's values is. Compilers describe frames by these two
// registers alone, so no other is followed.
struct Rule {
  enum Base : uint8_t {
    kUnknown,
    kStackPointer,
    kFramePointer,
    kCallersStackPointer,  // DWARF's canonical frame address.
  };

  Base base = kUnknown;
  bool in_memory = false;  // If not, the sum is the value itself.
  int32_t offset = 0;
};

struct FrameRules {
  Rule stack_pointer;
  Rule frame_pointer = {Rule::kFramePointer};
  Rule return_address;
};

// Those in force at `address`. Empty if an instruction is unknown.
std::optional<FrameRules> frame_rules_at(const FrameEntry& entry,
                                         uintptr_t address);

}  // namespace fbf::internal::unwind

#endif  // FBF_LIB_UNWIND_FRAME_RULES_H_
