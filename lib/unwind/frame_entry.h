// Finds the unwind table's entry for an address in code.

#ifndef FBF_LIB_UNWIND_FRAME_ENTRY_H_
#define FBF_LIB_UNWIND_FRAME_ENTRY_H_

#include <cstdint>
#include <optional>

namespace fbf::internal::unwind {

// DWARF's call frame instructions.
struct FrameProgram {
  const uint8_t* start;
  const uint8_t* end;
};

// A function's entry (an FDE), with the part that it shares (its CIE).
struct FrameEntry {
  uintptr_t function;
  FrameProgram shared_program;
  FrameProgram own_program;
  uint64_t code_unit;
  int64_t data_unit;
  uint64_t return_register;
  uint8_t address_encoding;
  bool returns_from_signal;
};

// `index` is as objects.h gives it. Empty for code that has no table, such as a
// JIT compiler's.
std::optional<FrameEntry> find_frame_entry(const uint8_t* index,
                                           uintptr_t address);

}  // namespace fbf::internal::unwind

#endif  // FBF_LIB_UNWIND_FRAME_ENTRY_H_
