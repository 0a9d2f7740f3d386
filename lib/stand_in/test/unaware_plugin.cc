// A C++ plugin of a C program, which brings the C++ runtime along.

#include <cstdint>
#include <cstdlib>
#include <new>

namespace {

__attribute__((constructor)) void run_out_of_memory() {
  const volatile size_t vast = SIZE_MAX / 4;
  if (operator new(vast, std::nothrow) != nullptr) std::abort();
  try {
    operator delete(operator new(vast));
  } catch (const std::bad_alloc&) {
    return;
  }
  std::abort();
}

}  // namespace
