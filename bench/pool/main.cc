// Runs the benchmarks interleaved, prints the median of each, and ends with the
// ratios that the pools are judged by. Takes Google Benchmark's flags.

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/str_format.h"
#include "benchmark/benchmark.h"

namespace fbf::bench {
namespace {

class Medians : public benchmark::ConsoleReporter {
 public:
  Medians() : ConsoleReporter(OO_None) {}

  // The repetitions come in one call and their statistics in the next.
  void ReportRuns(const std::vector<Run>& runs) override {
    for (const Run& run : runs) {
      if (run.repetitions > 1 && run.aggregate_name != "median") continue;
      times_[run.run_name.str() + "/"] = run.GetAdjustedRealTime();
      ConsoleReporter::ReportRuns({run});
    }
  }

  // `goal` is the least ratio wanted. Prints nothing if a side was not run.
  void compare(const std::string& slow, const std::string& fast,
               std::optional<double> goal = {}) const {
    const std::optional<double> above = time_of(slow);
    const std::optional<double> below = time_of(fast);
    if (!above || !below) return;
    const double ratio = *above / *below;
    absl::PrintF("%10.1f  %s over %s", ratio, slow, fast);
    if (goal) {
      absl::PrintF(": %s %g", ratio >= *goal ? "meets" : "MISSES", *goal);
    }
    absl::PrintF("\n");
  }

 private:
  std::optional<double> time_of(const std::string& name) const {
    const auto found = times_.lower_bound(name + "/");
    if (found == times_.end() || found->first.rfind(name + "/", 0) != 0) {
      return {};
    }
    return found->second;
  }

  std::map<std::string, double> times_;
};

void print_ratios(const Medians& medians) {
  absl::PrintF(
      "\nRatios of time. From 10^3 to 10^8 slots a tree goes from 2 levels to "
      "5.\n");
  for (const std::string name :
       {"worst_case/Pool::alloc", "two_holes/Pool::alloc",
        "worst_case/Pool::alloc_near", "worst_case/ConcurrentPool::alloc",
        "worst_case/linear_scan", "worst_case/bitmap_allocator"}) {
    medians.compare(name + "/100000000", name + "/1000");
  }
  medians.compare("shuffled_free<BoostOrdered>", "shuffled_free<FbfPool>", 100);
  for (const std::string peer :
       {"Boost", "PmrUnsynchronized", "PmrSynchronized"}) {
    medians.compare("free_refill_walk<" + peer + ">",
                    "free_refill_walk<FbfPool>", 3);
  }
  for (const std::string batch : {"1", "100", "10000"}) {
    const std::string setting = "/" + batch + "/real_time/threads:2";
    medians.compare("batch<PmrSynchronized>" + setting,
                    "batch<FbfConcurrent>" + setting, 2);
  }
}

}  // namespace
}  // namespace fbf::bench

int main(int argc, char** argv) {
  // The user's flags come later, and so win.
  std::string defaults[] = {"--benchmark_repetitions=3",
                            "--benchmark_min_time=0.1",
                            "--benchmark_enable_random_interleaving"};
  std::vector<char*> arguments(argv, argv + argc);
  for (std::string& flag : defaults) {
    arguments.insert(arguments.begin() + 1, flag.data());
  }
  int count = static_cast<int>(arguments.size());
  benchmark::Initialize(&count, arguments.data());
  if (benchmark::ReportUnrecognizedArguments(count, arguments.data())) return 2;

  fbf::bench::Medians medians;
  if (benchmark::RunSpecifiedBenchmarks(&medians) == 0) return 2;
  fbf::bench::print_ratios(medians);
  benchmark::Shutdown();
}
