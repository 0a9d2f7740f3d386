// Looks for whatever grows in a program that runs for months. Each cycle plays
// a new motif over and over, with the default options and no trim(). What the
// process then holds must be within bounds that know nothing of how long it
// ran.

#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <thread>
#include <vector>

#include "absl/flags/flag.h"
#include "absl/flags/parse.h"
#include "absl/flags/usage.h"
#include "absl/random/random.h"
#include "absl/strings/str_format.h"
#include "fbf/fbf.h"
#include "stress/fake_clock.h"
#include "stress/motif.h"
#include "stress/process.h"

ABSL_FLAG(uint32_t, cycles, 300, "How many motifs to play.");
ABSL_FLAG(uint32_t, repeats, 24, "How often each thread plays each.");
ABSL_FLAG(uint64_t, seed, 0, "Chooses the motifs. 0 picks a seed.");
ABSL_FLAG(bool, skip_waits, false,
          "Move the clock on instead of waiting for pages to go back.");

namespace fbf::stress {
namespace {

constexpr size_t kProbedRegions = 4;

// A child does the measuring, which would else repair the heap.
size_t usable_address_space() {
  int ends[2];
  size_t bytes = 0;
  require(pipe(ends) == 0, "cannot make a pipe");
  const pid_t child = fork();
  if (child == 0) {
    bytes = usable_region_bytes(kProbedRegions);
    _exit(write(ends[1], &bytes, sizeof bytes) < 0 ? 1 : 0);
  }
  close(ends[1]);
  require(read(ends[0], &bytes, sizeof bytes) > 0,
          "cannot probe the address space");
  close(ends[0]);
  waitpid(child, nullptr, 0);
  return bytes;
}

// A small request every 20 ms, until little is left or a minute has passed.
void serve_lightly() {
  constexpr std::chrono::milliseconds kPause(20);
  for (int request = 0; request < 3000 && committed_bytes() > kMiB; ++request) {
    absl::GetFlag(FLAGS_skip_waits) ? skip_time(kPause)
                                    : std::this_thread::sleep_for(kPause);
    fbf::free(alloc(48));
  }
}

class Soak {
 public:
  void run_cycle(Dice& dice) {
    const Motif motif(dice);
    const size_t threads = dice.one_in(4) ? 3 : 1;
    const size_t peak = threads * motif.peak_bytes();
    highest_peak_ = std::max(highest_peak_, peak);
    const auto at_most = [&](const char* what, size_t value, size_t bound) {
      if (value <= bound) return;
      absl::PrintF(
          "FAILED: %d %s, over the bound of %d, after %d threads played\n%s\n",
          value, what, bound, threads, motif.describe());
      std::exit(EXIT_FAILURE);
    };

    const auto repeat = [&] {
      for (size_t left = absl::GetFlag(FLAGS_repeats); left != 0; --left)
        motif.play();
    };
    std::vector<std::thread> others(threads - 1);
    for (std::thread& other : others) other = std::thread(repeat);
    repeat();
    for (std::thread& other : others) other.join();
    // Freed runs and freed mappings are kept apart, so each can hold the peak.
    at_most("bytes committed", committed_bytes(), 2 * peak + 64 * kMiB);
    at_most("bytes resident", resident_bytes_above(resident_),
            2 * peak + 64 * kMiB);

    serve_lightly();
    const Stats now = stats();
    at_most("blocks live", now.live_blocks, 0);
    at_most("bytes committed at rest", now.committed_bytes, kMiB);
    at_most("bytes resident at rest", resident_bytes_above(resident_),
            16 * kMiB);
    at_most("bytes reserved", now.reserved_bytes,
            2 * highest_peak_ + 64 * kMiB);
    at_most("mappings", mapping_count(), mappings_ + 100);
    at_most("bytes of address space lost",
            usable_ - std::min(usable_, usable_address_space()), 8 * kMiB);
  }

  void report(size_t cycle) const {
    absl::PrintF("%6d cycles: %d MiB resident, %d reserved, %d mappings\n",
                 cycle, resident_bytes() / kMiB, stats().reserved_bytes / kMiB,
                 mapping_count());
    std::fflush(stdout);
  }

 private:
  const size_t usable_ = (fbf::free(alloc(1)), usable_address_space());
  const size_t resident_ = resident_bytes();
  const size_t mappings_ = mapping_count();
  size_t highest_peak_ = 0;
};

void run() {
  uint64_t seed = absl::GetFlag(FLAGS_seed);
  if (seed == 0) seed = absl::Uniform<uint64_t>(absl::BitGen(), 1, 1U << 30);
  absl::PrintF("To replay, add --seed=%d\n", seed);
  const auto dice = seeded_dice(seed);
  const size_t cycles = absl::GetFlag(FLAGS_cycles);
  Soak soak;
  for (size_t cycle = 1; cycle <= cycles; ++cycle) {
    soak.run_cycle(*dice);
    if (cycle % (cycles / 10 + 1) == 0 || cycle == cycles) soak.report(cycle);
  }
  absl::PrintF("Passed: %d cycles with --seed=%d\n", cycles, seed);
}

}  // namespace
}  // namespace fbf::stress

int main(int argc, char** argv) {
  absl::SetProgramUsageMessage(
      "Repeats generated cycles of calls, and checks that nothing grows.");
  if (absl::ParseCommandLine(argc, argv).size() > 1) {
    absl::FPrintF(stderr, "cycles: it takes only flags; see --help\n");
    return 2;
  }
  fbf::stress::run();
}
