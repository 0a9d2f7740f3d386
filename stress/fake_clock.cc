#include "stress/fake_clock.h"

#include <dlfcn.h>
#include <elf.h>
#include <sys/syscall.h>

#include <atomic>
#include <cstdarg>
#include <cstdint>
#include <ctime>

namespace fbf::stress {
namespace {

constexpr int64_t kSecond = 1'000'000'000;

// Room to step back in, however lately the machine has started.
std::atomic<int64_t> skipped_ns{1'000'000 * kSecond};

template <class Function>
Function* next_definition(std::atomic<void*>& known, const char* name) {
  if (known == nullptr) known = dlsym(RTLD_NEXT, name);
  return reinterpret_cast<Function*>(known.load());
}

}  // namespace

void skip_time(std::chrono::milliseconds span) {
  skipped_ns += std::chrono::nanoseconds(span).count();
}

extern "C" unsigned long getauxval(unsigned long type) {
  static std::atomic<void*> next;
  return type == AT_SYSINFO_EHDR
             ? 0
             : next_definition<decltype(getauxval)>(next, "getauxval")(type);
}

// It passes on six arguments, however few there are.
extern "C" __attribute__((no_sanitize("address"))) long syscall(long number,
                                                                ...) {
  static std::atomic<void*> next;
  long words[6];
  va_list arguments;
  va_start(arguments, number);
  for (long& word : words) word = va_arg(arguments, long);
  va_end(arguments);
  if (number != SYS_clock_gettime) {
    return next_definition<decltype(syscall)>(next, "syscall")(
        number, words[0], words[1], words[2], words[3], words[4], words[5]);
  }
  timespec& time = *reinterpret_cast<timespec*>(words[1]);
  const int result = clock_gettime(static_cast<clockid_t>(words[0]), &time);
  const int64_t now = time.tv_sec * kSecond + time.tv_nsec + skipped_ns;
  time = {now / kSecond, now % kSecond};
  return result;
}

}  // namespace fbf::stress
