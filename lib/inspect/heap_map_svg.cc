#include "lib/inspect/heap_map_svg.h"

#include <iterator>

#include "lib/os/message.h"

namespace fbf::internal {

Svg& Svg::operator<<(const char* text) {
  output_.text(text);
  return *this;
}

Svg& Svg::operator<<(size_t number) {
  output_.number(number);
  return *this;
}

Svg& Svg::operator<<(ByteCount bytes) {
  static constexpr const char* kUnits[] = {" B", " KiB", " MiB", " GiB",
                                           " TiB"};
  size_t unit = 0;
  while (bytes.value >> (10 * unit) >= 1024 && unit + 1 < std::size(kUnits)) {
    ++unit;
  }
  const size_t one = size_t{1} << (10 * unit);
  const size_t whole = bytes.value / one;
  const size_t scale = bytes.value % one == 0 || whole >= 100 ? 1
                       : whole >= 10                          ? 10
                                                              : 100;
  const size_t scaled = (bytes.value * scale + one / 2) / one;
  *this << scaled / scale << (scale == 1 ? "" : ".");
  for (size_t place = scale / 10; place != 0; place /= 10) {
    *this << scaled / place % 10;
  }
  return *this << kUnits[unit];
}

Svg& Svg::escaped(const char* text) {
  for (; *text != '\0'; ++text) {
    const auto code = static_cast<unsigned char>(*text);
    const char plain[] = {*text, '\0'};
    if (code < ' ' || code == 0x7f) {
      *this << "\\x" << os::Digits(code, 16, 2, '0').text();
    } else {
      *this << (code == '<'   ? "&lt;"
                : code == '>' ? "&gt;"
                : code == '&' ? "&amp;"
                : code == '"' ? "&quot;"
                              : plain);
    }
  }
  return *this;
}

void Svg::rect(size_t x, size_t y, size_t width, size_t height,
               const char* fill) {
  if (width == 0) return;
  *this << "<path d='M" << x << " " << y << "h" << width << "v" << height
        << "h-" << width << "' fill='" << fill << "'/>\n";
}

Svg& Svg::text(size_t x, size_t y, const char* attributes) {
  return *this << "<text x='" << x << "' y='" << y << "'" << attributes << ">";
}

}  // namespace fbf::internal
