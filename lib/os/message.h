// Text for standard error, built without stdio, which locks and allocates.

#ifndef FBF_LIB_OS_MESSAGE_H_
#define FBF_LIB_OS_MESSAGE_H_

#include <cstddef>

namespace fbf::internal::os {

// A number as text. The tables of std::to_chars are symbols that would keep a
// plugin from ever being unloaded.
class Digits {
 public:
  // Padded on the left to `width`.
  explicit Digits(size_t value, size_t base = 10, size_t width = 0,
                  char padding = ' ') noexcept;

  const char* text() const noexcept { return characters_ + first_; }

 private:
  static constexpr size_t kCapacity = 31;

  char characters_[kCapacity + 1] = {};
  size_t first_ = kCapacity;
};

// One line. What does not fit is cut off.
class Line {
 public:
  Line& text(const char* text) noexcept;
  // In double quotes, with \xNN for what could break the line or end the quote.
  Line& quoted(const char* text) noexcept;
  // In decimal, padded on the left to `width`.
  Line& number(size_t value, size_t width = 0) noexcept;
  Line& address(const void* address) noexcept;

  // Returns the line with a newline, until the next is begun.
  const char* finish() noexcept;

  // Writes it to standard error in one system call. Keeps errno, and is no
  // cancellation point.
  void print() noexcept;
  [[noreturn]] void print_and_abort() noexcept;

 private:
  static constexpr size_t kCapacity = 336;

  char characters_[kCapacity + 2] = {};
  size_t length_ = 0;
};

enum class Misuse { kDoubleFree, kInteriorPointer, kForeignPointer };

// Prints a line that names the fault and the address, then aborts.
[[noreturn]] __attribute__((cold)) void report_misuse(
    Misuse misuse, const void* address) noexcept;

}  // namespace fbf::internal::os

#endif  // FBF_LIB_OS_MESSAGE_H_
