// Writes text through a small buffer, without stdio, which locks and allocates.

#ifndef FBF_LIB_OS_OUTPUT_H_
#define FBF_LIB_OS_OUTPUT_H_

#include <cstddef>

namespace fbf::internal {

// No call is a cancellation point.
class Output {
 public:
  explicit Output(int file_descriptor) : file_descriptor_(file_descriptor) {}

  Output& text(const char* text);
  Output& number(size_t value, size_t base = 10);

  // Adds all of a file, if it can be read.
  void copy_file(const char* path);

  // Returns 0, or the errno of the first write that failed.
  int flush();

 private:
  int file_descriptor_;
  int error_ = 0;
  size_t length_ = 0;
  char buffer_[512];
};

}  // namespace fbf::internal

#endif  // FBF_LIB_OS_OUTPUT_H_
