// Runs the program of one seed on malloc. It prints its shape on one line when
// the busy part is over, and in the end its figures as JSON.

#include <algorithm>
#include <atomic>
#include <chrono>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <string>
#include <thread>
#include <vector>

#include "absl/flags/flag.h"
#include "absl/flags/parse.h"
#include "absl/strings/str_format.h"
#include "bench/common/block.h"
#include "bench/common/crew.h"
#include "bench/common/malloc_heap.h"
#include "bench/common/resident.h"
#include "bench/generated/holding.h"

ABSL_FLAG(uint64_t, seed, 1, "Chooses the program.");
ABSL_FLAG(double, scale, 1, "Multiplies its memory and its waits.");

namespace fbf::bench {
namespace {

using Seconds = std::chrono::duration<double>;

constexpr double kMiB = 1 << 20;
constexpr size_t kRounds = 12;
constexpr size_t kWarmUpJobs = 4;
constexpr size_t kJudgedJobs = 2;

class Program {
 public:
  Program(uint64_t seed, double scale)
      : shape_(seed, scale), scale_(scale), crew_(shape_.threads) {
    const bool has_job =
        shape_.sharing == Shape::kTakeTurns || shape_.job_period_s != 0;
    const size_t job_bytes = has_job ? shape_.live_bytes * 3 / 4 : 0;
    const size_t each =
        (shape_.sharing == Shape::kTakeTurns ? shape_.live_bytes / 4
                                             : shape_.live_bytes) /
            shape_.threads +
        1;
    const size_t capacity = Holding::capacity_for(shape_, each);
    rings_.resize(capacity * shape_.threads +
                  Holding::capacity_for(shape_, job_bytes));
    holdings_.reserve(shape_.threads + 1);
    for (size_t index = 0; index <= shape_.threads; ++index) {
      holdings_.emplace_back(shape_, index < shape_.threads ? each : job_bytes,
                             &rings_[index * capacity], seed << 16 | index);
    }
    survivors_.reserve(rings_.size() / 4 + shape_.threads);
  }

  // The first thread stays awake, and the others sleep once they have shrunk.
  void run() {
    crew_.run([&](size_t member) {
      crew_.meet();
      if (member == 0) {
        at_start_ = heap_resident_bytes();
        cpu_at_start_ = cpu_time(CLOCK_PROCESS_CPUTIME_ID);
      }
      crew_.meet();
      work(member);
      if (member == 0) serve_and_report();
      crew_.meet();
      return uint64_t{0};
    });
  }

 private:
  Holding& job() { return holdings_.back(); }

  void work(size_t member) {
    holdings_[member].fill(0);
    for (size_t round = 1; round <= kRounds; ++round) {
      crew_.meet();
      const double progress = static_cast<double>(round) / kRounds;
      const size_t own = shape_.sharing == Shape::kPassOn
                             ? (member + round) % shape_.threads
                             : member;
      holdings_[own].churn(shape_.turnover / kRounds, progress);
      if (shape_.sharing == Shape::kTakeTurns && round % 2 == 0 &&
          member == round / 2 % shape_.threads) {
        job().fill(progress);
        job().thin(1);
      }
    }
    crew_.meet();
    const size_t before = holdings_[member].bytes();
    holdings_[member].thin(1 - shape_.survivors);
    freed_ += before - holdings_[member].bytes();
    crew_.meet();
  }

  void serve_until(Clock::time_point end) {
    const Seconds pause(2 * static_cast<double>(shape_.requests_a_burst) /
                        shape_.calls_a_second);
    for (auto next = Clock::now(); next < end;) {
      next += std::chrono::duration_cast<Clock::duration>(pause);
      std::this_thread::sleep_until(std::min(next, end));
      if (next < end) alloc_free_pairs<MallocHeap>(48, shape_.requests_a_burst);
    }
  }

  static Clock::time_point after(double seconds) {
    return Clock::now() +
           std::chrono::duration_cast<Clock::duration>(Seconds(seconds));
  }

  // The share of its pages that the job has to fault in once it has settled.
  double repeat_job() {
    double written = 0;
    double fetched = 0;
    for (size_t round = 0;; ++round) {
      const Clock::time_point next = after(shape_.job_period_s);
      const double before = heap_resident_bytes();
      const auto bytes = static_cast<double>(job().fill(1));
      if (round >= kWarmUpJobs) {
        written += bytes;
        fetched += std::max(0.0, heap_resident_bytes() - before);
      }
      job().thin(1);
      if (round + 1 == kWarmUpJobs + kJudgedJobs) return fetched / written;
      serve_until(next);
    }
  }

  void serve_and_report() {
    const double cpu_seconds =
        Seconds(cpu_time(CLOCK_PROCESS_CPUTIME_ID) - cpu_at_start_).count();
    absl::PrintF("%s\n", shape_.describe());
    std::fflush(stdout);
    std::string metrics;
    if (shape_.job_period_s != 0) {
      metrics = absl::StrFormat(R"("refaulted": %g)", repeat_job());
    } else {
      const size_t freed =
          freed_ +
          (shape_.sharing == Shape::kTakeTurns ? shape_.live_bytes * 3 / 4 : 0);
      serve_until(
          after(5 * scale_ *
                std::max(1.0, static_cast<double>(freed) / (200 * kMiB))));
      const double kept = (heap_resident_bytes() - at_start_) / kMiB;
      for (const Holding& holding : holdings_) {
        for (size_t index = 0; index < holding.count(); ++index)
          survivors_.push_back(holding[index]);
      }
      metrics = absl::StrFormat(R"("kept_mib": %g, "occupied_mib": %g)", kept,
                                occupied_mib(survivors_));
    }
    uint64_t checksum = 0;
    for (const Holding& holding : holdings_) checksum += holding.checksum();
    absl::PrintF(
        R"({"checksum": "%x", "table_bytes": %d, "metrics": {"threads": %d, "calls_a_second": %g, "cpu_s": %g, %s}})"
        "\n",
        checksum, table_bytes(), shape_.threads, shape_.calls_a_second,
        cpu_seconds, metrics);
  }

  const Shape shape_;
  const double scale_;
  Crew crew_;
  Table<Block> rings_;
  Table<Holding> holdings_;  // One for each thread, and the job's.
  Table<Block> survivors_;
  std::atomic<size_t> freed_{0};
  double at_start_ = 0;
  Nanoseconds cpu_at_start_{0};
};

}  // namespace
}  // namespace fbf::bench

int main(int argc, char** argv) {
  absl::ParseCommandLine(argc, argv);
  if (!(absl::GetFlag(FLAGS_scale) > 0)) {
    absl::FPrintF(stderr, "--scale must be positive\n");
    return EXIT_FAILURE;
  }
  fbf::bench::Program(absl::GetFlag(FLAGS_seed), absl::GetFlag(FLAGS_scale))
      .run();
}
