#ifndef FBF_BENCH_COMMON_RESIDENT_H_
#define FBF_BENCH_COMMON_RESIDENT_H_

#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <cstddef>
#include <cstdlib>
#include <cstring>

namespace fbf::bench {

// Reads a size such as "VmRSS:" from /proc/self/status, in bytes, or returns 0.
// It does not allocate, since that would disturb the heap being measured.
inline size_t status_bytes(const char* field) {
  std::array<char, 8192> status{};
  const int file = open("/proc/self/status", O_RDONLY | O_CLOEXEC);
  if (file < 0) return 0;
  const ssize_t length = read(file, status.data(), status.size() - 1);
  close(file);
  const char* line = length > 0 ? std::strstr(status.data(), field) : nullptr;
  if (line == nullptr) return 0;
  return std::strtoull(line + std::strlen(field), nullptr, 10) * 1024;
}

inline size_t resident_bytes() { return status_bytes("VmRSS:"); }

// Unlike ru_maxrss, this starts afresh at exec and owes nothing to the parent.
inline size_t peak_resident_bytes() { return status_bytes("VmHWM:"); }

}  // namespace fbf::bench

#endif  // FBF_BENCH_COMMON_RESIDENT_H_
