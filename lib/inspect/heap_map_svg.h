// Writes the elements of an SVG.

#ifndef FBF_LIB_INSPECT_HEAP_MAP_SVG_H_
#define FBF_LIB_INSPECT_HEAP_MAP_SVG_H_

#include <cstddef>

#include "lib/os/output.h"

namespace fbf::internal {

// Attributes of a text.
constexpr char kHeading[] = " font-size='16' font-weight='bold'";
constexpr char kNote[] = " fill='#59636e'";
constexpr char kAtRight[] = " text-anchor='end'";
constexpr char kNoteAtRight[] = " fill='#59636e' text-anchor='end'";

// Printed to three digits, with a binary unit.
struct ByteCount {
  size_t value;
};

class Svg {
 public:
  explicit Svg(int file_descriptor) : output_(file_descriptor) {}

  Svg& operator<<(const char* text);
  Svg& operator<<(size_t number);
  Svg& operator<<(ByteCount bytes);

  // For text from the program. A control character shows as \xNN.
  Svg& escaped(const char* text);

  void rect(size_t x, size_t y, size_t width, size_t height, const char* fill);

  // Leaves the element open for its content.
  Svg& text(size_t x, size_t y, const char* attributes = "");

  // Returns 0, or the errno of the first write that failed.
  int flush() { return output_.flush(); }

 private:
  Output output_;
};

}  // namespace fbf::internal

#endif  // FBF_LIB_INSPECT_HEAP_MAP_SVG_H_
