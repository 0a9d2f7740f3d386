// Reads the numbers of a loaded object's .eh_frame and .eh_frame_hdr sections,
// as the Linux Standard Base describes them.

#ifndef FBF_LIB_UNWIND_DWARF_READER_H_
#define FBF_LIB_UNWIND_DWARF_READER_H_

#include <cstddef>
#include <cstdint>
#include <cstring>

namespace fbf::internal::unwind {

class DwarfReader {
 public:
  explicit DwarfReader(const uint8_t* position) : position_(position) {}

  const uint8_t* position() const { return position_; }
  void skip(size_t bytes) { position_ += bytes; }

  template <class T>
  T fixed() {
    T value;
    std::memcpy(&value, position_, sizeof value);
    position_ += sizeof value;
    return value;
  }
  uint8_t byte() { return *position_++; }

  uint64_t unsigned_leb128() {
    uint64_t value = 0;
    for (size_t shift = 0;; shift += 7) {
      const uint64_t part = byte();
      value |= (part & 0x7f) << shift % 64;
      if (part < 0x80) return value;
    }
  }
  int64_t signed_leb128() {
    const uint8_t* const start = position_;
    const uint64_t value = unsigned_leb128();
    const auto bits = static_cast<size_t>(position_ - start) * 7;
    const size_t unused = bits < 64 ? 64 - bits : 0;
    return static_cast<int64_t>(value << unused) >> unused;
  }

  // The low half of an encoding gives the format.
  uintptr_t number(uint8_t encoding) {
    switch (encoding & 0x0f) {
      case 0x1:
        return unsigned_leb128();
      case 0x2:
        return fixed<uint16_t>();
      case 0x3:
        return fixed<uint32_t>();
      case 0x9:
        return static_cast<uintptr_t>(signed_leb128());
      case 0xa:
        return static_cast<uintptr_t>(fixed<int16_t>());
      case 0xb:
        return static_cast<uintptr_t>(fixed<int32_t>());
      default:
        return fixed<uint64_t>();
    }
  }

  // The high half gives the base. Code is either absolute or relative to here.
  uintptr_t code_address(uint8_t encoding) {
    const auto here = reinterpret_cast<uintptr_t>(position_);
    return number(encoding) + ((encoding & 0x70) == 0x10 ? here : 0);
  }

 private:
  const uint8_t* position_;
};

}  // namespace fbf::internal::unwind

#endif  // FBF_LIB_UNWIND_DWARF_READER_H_
