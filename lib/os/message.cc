#include "lib/os/message.h"

#include <pthread.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <cstdint>
#include <cstdlib>
#include <ctime>

#include "fbf/internal/atomic.h"
#include "fbf/internal/config.h"
#include "lib/os/keep_errno.h"
#include "lib/os/no_cancellation.h"

namespace fbf::internal::os {

namespace {

// The first thread to have begun an abort. Written by that thread. Relaxed: it
// guards no data.
Atomic<pthread_t> aborting;

// Two threads may notice one fault, and the first is about to end the process.
// Should it be stopped, the second goes on to say so itself.
FBF_NOINLINE void give_way_to_an_earlier_abort() {
  pthread_t first = pthread_t();
  if (aborting.compare_exchange_strong(first, pthread_self(), kRelaxed) ||
      first == pthread_self()) {
    return;
  }
  const timespec patience = {10, 0};
  syscall(SYS_clock_nanosleep, CLOCK_MONOTONIC, 0, &patience, nullptr);
}

}  // namespace

Digits::Digits(size_t value, size_t base, size_t width, char padding) noexcept {
  do {
    characters_[--first_] = "0123456789abcdef"[value % base];
    value /= base;
  } while (value != 0);
  while (first_ != 0 && kCapacity - first_ < width)
    characters_[--first_] = padding;
}

Line& Line::text(const char* text) noexcept {
  while (*text != '\0' && length_ < kCapacity) characters_[length_++] = *text++;
  return *this;
}

Line& Line::number(size_t value, size_t width) noexcept {
  return text(Digits(value, 10, width).text());
}

Line& Line::address(const void* address) noexcept {
  return text("0x").text(
      Digits(reinterpret_cast<uintptr_t>(address), 16).text());
}

Line& Line::quoted(const char* name) noexcept {
  text("\"");
  for (; name != nullptr && *name != '\0'; ++name) {
    const auto code = static_cast<unsigned char>(*name);
    const char plain[] = {*name, '\0'};
    if (code < ' ' || code == 0x7f || code == '"' || code == '\\') {
      text("\\x").text(Digits(code, 16, 2, '0').text());
    } else {
      text(plain);
    }
  }
  return text("\"");
}

const char* Line::finish() noexcept {
  characters_[length_] = '\n';
  characters_[length_ + 1] = '\0';
  length_ = 0;
  return characters_;
}

void Line::print() noexcept {
  const NoCancellation no_cancellation;
  const KeepErrno keep;
  const size_t bytes = length_ + 1;
  const char* const line = finish();
  while (write(STDERR_FILENO, line, bytes) < 0 && errno == EINTR) {
  }
}

void Line::print_and_abort() noexcept {
  const NoCancellation no_cancellation;  // A handler of SIGABRT may write too.
  give_way_to_an_earlier_abort();
  print();
  std::abort();
}

void report_misuse(Misuse misuse, const void* address) noexcept {
  Line line;
  switch (misuse) {
    case Misuse::kDoubleFree:
      line.text("fbf: double free of ");
      break;
    case Misuse::kInteriorPointer:
      line.text("fbf: invalid free of interior pointer ");
      break;
    case Misuse::kForeignPointer:
      line.text("fbf: invalid free of foreign pointer ");
      break;
  }
  line.address(address);
  if (misuse == Misuse::kForeignPointer) {
    line.text(
        " (not from this heap or pool: look for a stack or static address, or "
        "for a second malloc, such as the program's own or one that a library "
        "reaches through RTLD_DEEPBIND)");
  }
  line.print_and_abort();
}

}  // namespace fbf::internal::os
