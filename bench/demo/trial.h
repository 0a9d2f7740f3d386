#ifndef FBF_BENCH_DEMO_TRIAL_H_
#define FBF_BENCH_DEMO_TRIAL_H_

#include <array>
#include <cstddef>
#include <cstdint>
#include <functional>

namespace fbf::bench {

// What one allocator did in one experiment, which gives the fields their
// meaning.
struct Outcome {
  std::array<double, 3> figures;
  std::array<uint64_t, 4> answer;
};

enum Contender : uint8_t { kFbf, kStd, kTbb, kContenders };

inline constexpr std::array<const char*, kContenders> kContenderNames = {
    "fbf", "glibc", "oneTBB"};

using Trials = std::array<std::function<Outcome()>, kContenders>;
using Outcomes = std::array<Outcome, kContenders>;

// Runs the trials in turn, `repetitions` times, and returns the median figures.
// Each run has a process of its own, so none inherits a heap that another aged.
// Throws std::runtime_error if a run fails or the answers are not all the same.
Outcomes run_interleaved(const Trials& trials, size_t repetitions);

}  // namespace fbf::bench

#endif  // FBF_BENCH_DEMO_TRIAL_H_
