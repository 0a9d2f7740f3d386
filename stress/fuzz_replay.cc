// Runs the fuzzer's target without libFuzzer: on the files that are named, or
// else on seeded inputs. Unlike the fuzzer, which has AddressSanitizer watch
// every call, this goes through the inline paths, and it runs under emulation.

#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <cstdint>
#include <cstdlib>
#include <fstream>
#include <iterator>
#include <random>
#include <vector>

#include "stress/block.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size);

// With a reserved address space, qemu takes the old pages away even when the
// move fails. There every move is refused, and so fbf copies.
extern "C" void* mremap(void* start, size_t bytes, size_t new_bytes, int flags,
                        void* target) {
  const bool refuses = std::getenv("QEMU_RESERVED_VA") != nullptr;
  if (refuses) errno = ENOMEM;
  return reinterpret_cast<void*>(
      refuses ? -1
              : syscall(SYS_mremap, start, bytes, new_bytes, flags, target));
}

int main(int argc, char** argv) {
  for (int index = 1; index < argc; ++index) {
    std::ifstream file(argv[index], std::ios::binary);
    fbf::stress::require(file.is_open(), "cannot open an input");
    const std::vector<uint8_t> input(std::istreambuf_iterator<char>(file), {});
    LLVMFuzzerTestOneInput(input.data(), input.size());
  }
  if (argc > 1) return 0;

  std::mt19937 random(1);
  std::vector<uint8_t> input(4096);
  for (int count = 0; count < 20; ++count) {
    for (uint8_t& byte : input) byte = static_cast<uint8_t>(random());
    LLVMFuzzerTestOneInput(input.data(), input.size());
  }
}
