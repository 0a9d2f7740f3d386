// Runs the mixed workload on each number of threads in turn, with the options
// changing from round to round, and audits the whole heap after every round.

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <cstdio>
#include <optional>
#include <string>
#include <vector>

#include "absl/flags/flag.h"
#include "absl/flags/parse.h"
#include "absl/flags/usage.h"
#include "absl/random/random.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_format.h"
#include "absl/time/time.h"
#include "fbf/fbf.h"
#include "stress/audit.h"
#include "stress/crew.h"
#include "stress/pool_stress.h"
#include "stress/process.h"

ABSL_FLAG(std::vector<std::string>, threads,
          std::vector<std::string>({"2", "8", "64", "256"}),
          "Numbers of threads, from 2 to 256. Each gets an equal share.");
ABSL_FLAG(absl::Duration, time, absl::Minutes(1),
          "How long to run, such as 30s or 8h.");
ABSL_FLAG(double, operations, 0,
          "If given, run this many operations, such as 1e9, in any time.");
ABSL_FLAG(uint64_t, seed, 0,
          "Repeats each thread's choices, though not how the threads "
          "interleave. 0 picks a seed.");
ABSL_FLAG(bool, check_memory, true,
          "Whether resident memory must level off. Turn it off under a "
          "sanitizer, whose own memory grows.");

namespace fbf::stress {
namespace {

using Clock = std::chrono::steady_clock;
using Seconds = std::chrono::duration<double>;

constexpr uint64_t kLongestRound = 4'000'000;

// What one number of threads gets: operations or, if that is zero, time.
struct Share {
  uint64_t operations;
  Seconds time;
};

void run_round(Crew& crew, uint64_t operations, size_t purge_delay_ms,
               bool in_background) {
  set_purge_delay(std::chrono::milliseconds(purge_delay_ms));
  set_background_purge(in_background);
  crew.run_round(operations, false);
  stop_background_purge();
  audit(crew.blocks());
}

// One round starts at the limit and one above it, so that any page more has to
// be won back first.
void run_rounds_at_limit(Crew& crew, uint64_t operations) {
  for (const size_t divisor : {1, 2}) {
    trim();
    const size_t before = std::max<size_t>(stats().committed_bytes, divisor);
    set_memory_limit(before / divisor);
    crew.run_round(operations, true);
    require(stats().committed_bytes <= before, "the memory limit was passed");
    set_memory_limit(0);
  }
  audit(crew.blocks());
}

// The rounds that sweep all the time are short, as their operations are slow.
void run_cycle(Crew& crew, Dice& dice, uint64_t operations) {
  set_huge_pages(dice.one_in(2));
  pretend_address_space_is_limited(dice.one_in(2));
  if (dice.one_in(4))
    run_rounds_at_limit(crew, std::min<uint64_t>(operations / 128, 4096));
  run_round(crew, operations / 32, dice.below(3), dice.one_in(2));
  run_round(crew, operations, 400, dice.one_in(2));
}

// These operations come on top of those that the soak counts.
void run_pool_round(size_t threads, Dice& dice, uint64_t operations) {
  PoolStressOptions options;
  options.seed = dice.below(size_t{1} << 30);
  options.threads = threads;
  options.steps = operations / threads + 1;
  options.slot_size = dice.between_powers(0, 7);
  options.slots_a_thread = dice.between_powers(0, 7);
  options.growing = dice.one_in(2);
  const std::string fault = run_pool_stress(options);
  require(fault.empty(), fault.c_str());
}

void report(size_t threads, const Crew& crew, Seconds elapsed,
            size_t resident) {
  const Stats now = stats();
  absl::PrintF(
      "%3d threads %6.0f s %12d operations %7d refused   MiB: %4d live %4d "
      "committed %4d resident\n",
      threads, elapsed.count(), crew.operations(), crew.refusals(),
      now.live_bytes / kMiB, now.committed_bytes / kMiB, resident / kMiB);
  std::fflush(stdout);
}

void check_level(const std::vector<size_t>& samples) {
  if (samples.size() < kSamplesToLevel) {
    absl::PrintF("Too short a run to tell whether memory levels off.\n");
    return;
  }
  require(levels_off(samples), "resident memory keeps growing");
  const auto middle = samples.begin() + samples.size() / 2;
  absl::PrintF(
      "Resident memory levels off: at most %d MiB in the first half, %d MiB "
      "in the second.\n",
      *std::max_element(samples.begin(), middle) / kMiB,
      *std::max_element(middle, samples.end()) / kMiB);
}

// Returns the operations done.
uint64_t soak(size_t threads, Share share, uint64_t seed) {
  const uint64_t round_length =
      share.operations == 0
          ? kLongestRound / 8
          : std::min(share.operations / (kSamplesToLevel + 8), kLongestRound);
  const auto dice = seeded_dice(seed, threads);
  const Clock::time_point start = Clock::now();
  Crew crew(threads, seed);
  std::vector<size_t> samples;
  Seconds next_report(2);
  for (bool done = false; !done;) {
    run_cycle(crew, *dice, round_length);
    run_pool_round(threads, *dice, round_length / 16);
    samples.push_back(resident_bytes());
    const Seconds elapsed = Clock::now() - start;
    done = share.operations != 0 ? crew.operations() >= share.operations
                                 : elapsed >= share.time;
    if (done || elapsed >= next_report) {
      report(threads, crew, elapsed, samples.back());
      next_report = elapsed + std::clamp(elapsed / 4, Seconds(2), Seconds(60));
    }
  }
  if (absl::GetFlag(FLAGS_check_memory)) check_level(samples);
  return crew.operations();
}

std::optional<std::vector<size_t>> thread_counts() {
  std::vector<size_t> counts;
  for (const std::string& text : absl::GetFlag(FLAGS_threads)) {
    size_t& count = counts.emplace_back();
    if (!absl::SimpleAtoi(text, &count) || count < 2 || count > 256) return {};
  }
  if (counts.empty()) return {};
  return counts;
}

int usage_error(const char* message) {
  absl::FPrintF(stderr, "soak: %s\n", message);
  return 2;
}

int run() {
  const auto counts = thread_counts();
  const double operations = absl::GetFlag(FLAGS_operations);
  const Seconds time(absl::ToDoubleSeconds(absl::GetFlag(FLAGS_time)));
  if (!counts) return usage_error("--threads takes numbers from 2 to 256");
  const bool in_range = operations >= 1000 && operations <= 1e18;
  if (operations != 0 && !in_range) {
    return usage_error("--operations takes a number from 1000 to 1e18");
  }
  if (time.count() <= 0) return usage_error("--time must be above zero");

  uint64_t seed = absl::GetFlag(FLAGS_seed);
  if (seed == 0) seed = absl::Uniform<uint64_t>(absl::BitGen(), 1, 1U << 30);
  absl::PrintF("To replay, add --seed=%d\n", seed);
  std::fflush(stdout);

  const Share share = {static_cast<uint64_t>(operations) / counts->size(),
                       time / counts->size()};
  uint64_t done = 0;
  for (const size_t threads : *counts) {
    done += soak(threads, share, seed);
    audit_empty();
  }
  absl::PrintF("Passed: %d operations with --seed=%d\n", done, seed);
  return 0;
}

}  // namespace
}  // namespace fbf::stress

int main(int argc, char** argv) {
  absl::SetProgramUsageMessage(
      "Runs mixed workloads on fbf and checks every block.");
  if (absl::ParseCommandLine(argc, argv).size() > 1) {
    return fbf::stress::usage_error("it takes only flags; see --help");
  }
  return fbf::stress::run();
}
