// Runs the fuzzer's target without libFuzzer: on the files that are named, or
// else on seeded inputs. Unlike the fuzzer, which has AddressSanitizer watch
// every call, this goes through the inline paths, and it runs under emulation.

#include <cstdint>
#include <fstream>
#include <iterator>
#include <random>
#include <vector>

#include "stress/block.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size);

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
