#include "lib/unwind/frame_entry.h"

#include <algorithm>
#include <cstddef>

#include "lib/unwind/dwarf_reader.h"

namespace fbf::internal::unwind {
namespace {

// The entry of the last function that starts at or below `address`, or null.
const uint8_t* search_index(const uint8_t* index, uintptr_t address) {
  // Every linker writes rows of two 32-bit offsets from the index.
  struct Row {
    int32_t function;
    int32_t entry;
  };
  constexpr uint8_t kVersion = 1;
  constexpr uint8_t kRowEncoding = 0x3b;
  if (index == nullptr || index[0] != kVersion || index[3] != kRowEncoding) {
    return nullptr;
  }
  DwarfReader reader(index + 4);
  reader.number(index[1]);  // Where .eh_frame starts.
  const size_t count = reader.number(index[2]);
  const auto* const rows = reinterpret_cast<const Row*>(reader.position());
  const auto offset =
      static_cast<int64_t>(address - reinterpret_cast<uintptr_t>(index));
  const Row* const above = std::partition_point(
      rows, rows + count, [=](Row row) { return row.function <= offset; });
  return above == rows ? nullptr : index + above[-1].entry;
}

// Reads a record's length, and returns its end. Null if it is empty, or in the
// 64-bit format, which no compiler uses here.
const uint8_t* read_end(DwarfReader& reader) {
  const auto length = reader.fixed<uint32_t>();
  return length == 0 || length == UINT32_MAX ? nullptr
                                             : reader.position() + length;
}

// Each letter after the `z` announces a field, or is a flag.
void read_augmentation(const uint8_t* letter, DwarfReader reader,
                       FrameEntry& entry) {
  for (; *letter != '\0'; ++letter) {
    if (*letter == 'R') entry.address_encoding = reader.byte();
    if (*letter == 'P') reader.number(reader.byte());
    if (*letter == 'L') reader.byte();
    if (*letter == 'S') entry.returns_from_signal = true;
  }
}

bool read_shared_part(DwarfReader reader, FrameEntry& entry, bool& augmented) {
  const uint8_t* const end = read_end(reader);
  if (end == nullptr) return false;
  reader.skip(sizeof(uint32_t));
  const uint8_t version = reader.byte();
  const uint8_t* const letters = reader.position();
  augmented = *letters == 'z';
  if ((version != 1 && version != 3) || (!augmented && *letters != '\0')) {
    return false;
  }
  while (reader.byte() != '\0') {
  }
  entry.code_unit = reader.unsigned_leb128();
  entry.data_unit = reader.signed_leb128();
  entry.return_register = reader.unsigned_leb128();
  if (augmented) {
    const size_t bytes = reader.unsigned_leb128();
    read_augmentation(letters + 1, reader, entry);
    reader.skip(bytes);
  }
  entry.shared_program = {reader.position(), end};
  return true;
}

}  // namespace

std::optional<FrameEntry> find_frame_entry(const uint8_t* index,
                                           uintptr_t address) {
  const uint8_t* const start = search_index(index, address);
  if (start == nullptr) return std::nullopt;
  DwarfReader reader(start);
  const uint8_t* const end = read_end(reader);
  if (end == nullptr) return std::nullopt;

  const uint8_t* const link = reader.position();
  const DwarfReader shared(link - reader.fixed<uint32_t>());
  FrameEntry entry = {};
  bool augmented = false;
  if (!read_shared_part(shared, entry, augmented)) return std::nullopt;
  entry.function = reader.code_address(entry.address_encoding);
  if (address - entry.function >= reader.number(entry.address_encoding)) {
    return std::nullopt;
  }
  if (augmented) reader.skip(reader.unsigned_leb128());
  entry.own_program = {reader.position(), end};
  return entry;
}

}  // namespace fbf::internal::unwind
