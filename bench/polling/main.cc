// What it costs to poll jemalloc's totals on the stand-in as Redis does, and
// how far they are from the truth a second after a change.

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <ctime>
#include <thread>
#include <vector>

#include "absl/flags/flag.h"
#include "absl/flags/parse.h"
#include "absl/random/distributions.h"
#include "absl/strings/str_format.h"
#include "bench/common/block.h"
#include "bench/common/random.h"
#include "bench/common/stopwatch.h"
#include "fbf/c_api.h"

ABSL_FLAG(size_t, mib, 4096, "The size of the heap.");

extern "C" int mallctl(const char*, void*, size_t*, void*, size_t);

namespace fbf::bench {
namespace {

size_t poll() {
  uint64_t epoch = 1;
  size_t figure = 0;
  size_t bytes = sizeof figure;
  mallctl("epoch", nullptr, nullptr, &epoch, sizeof epoch);
  for (const char* const name :
       {"stats.resident", "stats.active", "stats.allocated"}) {
    if (mallctl(name, &figure, &bytes, nullptr, 0) != 0) std::abort();
  }
  return figure;
}

void poll_for_a_while(size_t size, const char* state, size_t truth) {
  constexpr int kPolls = 30;
  constexpr std::chrono::milliseconds kPeriod{100};
  Nanoseconds spent{0};
  size_t after_a_second = 0;
  for (int count = 1; count <= kPolls; ++count) {
    std::this_thread::sleep_for(kPeriod);
    const Nanoseconds start = cpu_time(CLOCK_THREAD_CPUTIME_ID);
    const size_t allocated = poll();
    spent += cpu_time(CLOCK_THREAD_CPUTIME_ID) - start;
    if (count == 10) after_a_second = allocated;
  }
  absl::PrintF(
      "%6d  %-14s %+6.1f%% %9.2f%%\n", size, state,
      100 * (static_cast<double>(after_a_second) / static_cast<double>(truth) -
             1),
      100 * std::chrono::duration<double>(spent) / (kPolls * kPeriod));
}

// Adjacent blocks. A table of every block would be as large as the heap.
struct Stretch {
  char* start;
  size_t count;
};

void measure(size_t size) {
  const size_t count = (absl::GetFlag(FLAGS_mib) << 20) / size;
  std::vector<Stretch> stretches;
  for (size_t index = 0; index < count; ++index) {
    char* const block = or_die(std::malloc(size));
    if (stretches.empty() ||
        stretches.back().start + stretches.back().count * size != block)
      stretches.push_back({block, 0});
    ++stretches.back().count;
  }
  poll_for_a_while(size, "all live", count * size);

  Random random(size);
  std::vector<void*> survivors;
  for (const Stretch stretch : stretches) {
    for (size_t index = 0; index < stretch.count; ++index) {
      char* const block = stretch.start + index * size;
      absl::Uniform(random, 0, 100) == 0 ? survivors.push_back(block)
                                         : std::free(block);
    }
  }
  poll_for_a_while(size, "1% live",
                   survivors.size() * size + fbf_usable_size(survivors.data()));
  for (void* const block : survivors) std::free(block);
}

}  // namespace
}  // namespace fbf::bench

int main(int argc, char** argv) {
  absl::ParseCommandLine(argc, argv);
  fbf_set_huge_pages(false);  // No block is touched.
  absl::PrintF("%6s  %-14s %7s %10s\n", "size", "heap", "error", "of a core");
  for (const size_t size : {16, 64, 1024}) {
    fbf::bench::measure(size);
    fbf_trim();
  }
}
