#include "lib/arena/name.h"

#include <cstddef>
#include <cstdint>

namespace fbf::internal {
namespace {

// The bytes of the first character, or 0 if there is no valid one.
size_t length_of_first(std::string_view text) {
  const auto lead = static_cast<uint8_t>(text[0]);
  if (lead < 0x80) return lead != 0 ? 1 : 0;
  const size_t length = lead >= 0xf0 ? 4 : lead >= 0xe0 ? 3 : 2;
  if (lead < 0xc0 || lead > 0xf4 || length > text.size()) return 0;
  uint32_t code = lead & (0x7fU >> length);
  for (size_t index = 1; index < length; ++index) {
    const auto byte = static_cast<uint8_t>(text[index]);
    if (byte >> 6 != 2) return 0;
    code = code << 6 | (byte & 0x3fU);
  }
  constexpr uint32_t kLeastCode[] = {0, 0, 0x80, 0x800, 0x10000};
  const bool is_surrogate = code >> 11 == 0xd800 >> 11;
  return code < kLeastCode[length] || code > 0x10ffff || is_surrogate ||
                 (code | 1) == 0xffff
             ? 0
             : length;
}

}  // namespace

void set_name(ArenaState& arena, std::string_view name) {
  size_t used = 0;
  while (!name.empty()) {
    const size_t length = length_of_first(name);
    std::string_view character = length != 0 ? name : "?";
    if (length != 0) character.remove_suffix(name.size() - length);
    if (used + character.size() >= ArenaState::kNameBytes) break;
    for (const char byte : character) arena.name[used++].store(byte, kRelaxed);
    name.remove_prefix(character.size());
  }
  arena.name[used].store('\0', kRelaxed);
}

}  // namespace fbf::internal
