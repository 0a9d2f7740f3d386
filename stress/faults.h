// Makes the library's calls to the kernel fail. The linker's --wrap sends them
// here, so those that libc makes for itself are left alone.

#ifndef FBF_STRESS_FAULTS_H_
#define FBF_STRESS_FAULTS_H_

#include <cstddef>

namespace fbf::stress {

enum class Call {
  kMmap,
  kMprotect,
  kMadvise,
  kMremap,
  kMunmap,
  kMembarrier,
  kGetrusage
};

// From now, calls of this kind numbered `first` to before `end` fail. Only one
// thread at a time may be inside the library.
void fail_calls(Call call, size_t first, size_t end);
void stop_failing();

// How many calls of that kind there have been since, failed or not.
size_t calls_made();

// The address space that the kernel has really given the library since.
size_t mapped_bytes();

}  // namespace fbf::stress

#endif  // FBF_STRESS_FAULTS_H_
