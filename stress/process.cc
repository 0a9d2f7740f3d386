#include "stress/process.h"

#include <sys/resource.h>

#include <algorithm>
#include <fstream>
#include <string>

#include "stress/block.h"

namespace fbf::stress {

size_t resident_bytes() {
  std::ifstream file("/proc/self/smaps_rollup");
  for (std::string word; file >> word;) {
    if (size_t kib = 0; word == "Anonymous:" && file >> kib) return kib * kKiB;
  }
  fail("cannot read /proc/self/smaps_rollup");
}

size_t resident_bytes_above(size_t before) {
  return std::max(resident_bytes(), before) - before;
}

size_t mapping_count() {
  std::ifstream file("/proc/self/maps");
  size_t lines = 0;
  for (std::string line; std::getline(file, line);) ++lines;
  require(lines != 0, "cannot read /proc/self/maps");
  return lines;
}

void pretend_address_space_is_limited(bool limited) {
  constexpr rlim_t kAmple = rlim_t{1} << 62;
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) != 0 || limit.rlim_cur < kAmple) return;
  limit.rlim_cur = limited ? kAmple : limit.rlim_max;
  require(setrlimit(RLIMIT_AS, &limit) == 0, "cannot set RLIMIT_AS");
}

bool levels_off(std::vector<size_t> samples) {
  const size_t count = samples.size();
  require(count >= kSamplesToLevel, "too few samples to show a level");
  const size_t early =
      *std::max_element(samples.begin(), samples.begin() + count / 2);
  const auto late = samples.end() - count / 8;
  std::nth_element(samples.end() - count / 4, late, samples.end());
  return *late <= early + early / 4 + 8 * kMiB;
}

}  // namespace fbf::stress
