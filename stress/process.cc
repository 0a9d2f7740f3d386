#include "stress/process.h"

#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <string>

#include "stress/block.h"

namespace fbf::stress {

std::string read_field(const std::string& path, const std::string& field) {
  std::ifstream file(path);
  for (std::string word; file >> word;) {
    if (word == field && file >> word) return word;
  }
  fail(("cannot read " + field + " in " + path).c_str());
}

std::string first_word_of(const std::string& path) {
  std::string word;
  std::ifstream(path) >> word;
  return word;
}

size_t resident_bytes() {
  return std::stoul(read_field("/proc/self/smaps_rollup", "Anonymous:")) * kKiB;
}

size_t resident_bytes_above(size_t before) {
  return std::max(resident_bytes(), before) - before;
}

size_t resident_bytes_in(void* start, size_t bytes) {
  const auto page = static_cast<size_t>(getpagesize());
  std::vector<unsigned char> states(bytes / page);
  require(mincore(start, bytes, states.data()) == 0, "not mapped", start);
  return page * std::count_if(states.begin(), states.end(),
                              [](unsigned char state) { return state & 1; });
}

size_t page_faults() {
  rusage usage{};
  require(getrusage(RUSAGE_THREAD, &usage) == 0, "cannot count page faults");
  return static_cast<size_t>(usage.ru_minflt + usage.ru_majflt);
}

void limit_growth(int resource, size_t bytes) {
  const char* const field = resource == RLIMIT_AS ? "VmSize:" : "VmData:";
  rlimit limit{};
  getrlimit(resource, &limit);
  limit.rlim_cur =
      std::stoul(read_field("/proc/self/status", field)) * kKiB + bytes;
  require(setrlimit(resource, &limit) == 0, "cannot set a limit");
}

bool eventually(const std::function<bool()>& holds) {
  for (int tries = 0; tries < 5000; ++tries) {
    if (holds()) return true;
    usleep(2000);
  }
  return false;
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
