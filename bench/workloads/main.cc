// Runs one workload and prints its result as JSON. bench/compare drives it.

#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <ctime>
#include <string>

#include "absl/flags/flag.h"
#include "absl/flags/parse.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "bench/common/block.h"
#include "bench/common/stopwatch.h"
#include "bench/common/table.h"
#include "bench/workloads/workload.h"

ABSL_FLAG(bool, list, false,
          "Print the name, kind and summary of each workload.");
ABSL_FLAG(std::string, workload, "", "The workload to run.");
ABSL_FLAG(uint64_t, seed, 1, "Seed of all random choices.");
ABSL_FLAG(double, scale, 1, "Multiplies the amount of work.");
ABSL_FLAG(uint32_t, threads, 1, "Threads of a threaded workload.");
ABSL_FLAG(uint32_t, block_size, 64, "Bytes a block in one-size workloads.");
ABSL_FLAG(bool, cpu_time, false, "Count CPU time, not the time that passes.");

namespace fbf::bench {
namespace {

const char* name_of(Kind kind) {
  if (kind == Kind::kProbe) return "probe";
  return kind == Kind::kThreaded ? "threaded" : "serial";
}

void print(const Result& result) {
  const auto member = [](std::string* out, const auto& metric) {
    absl::StrAppendFormat(out, R"("%s": %.10g)", metric.first, metric.second);
  };
  absl::PrintF(
      R"({"checksum": "%x", "table_bytes": %d, "metrics": {%s}, "series": [%s]})"
      "\n",
      result.checksum, table_bytes(),
      absl::StrJoin(result.metrics, ", ", member),
      absl::StrJoin(result.series, ","));
}

int list_workloads() {
  for (const Workload& workload : workloads()) {
    absl::PrintF("%s\t%s\t%s\n", workload.name, name_of(workload.kind),
                 workload.summary);
  }
  return EXIT_SUCCESS;
}

int run_workload(const std::string& name) {
  const Options options{absl::GetFlag(FLAGS_seed), absl::GetFlag(FLAGS_scale),
                        absl::GetFlag(FLAGS_threads),
                        absl::GetFlag(FLAGS_block_size)};
  if (!(options.scale > 0) || options.threads == 0 ||
      options.block_size < kMinBlockSize) {
    absl::FPrintF(stderr,
                  "--scale and --threads must be positive, and --block_size at "
                  "least %d\n",
                  kMinBlockSize);
    return EXIT_FAILURE;
  }
  if (absl::GetFlag(FLAGS_cpu_time)) work_clock = CLOCK_PROCESS_CPUTIME_ID;
  for (const Workload& workload : workloads()) {
    if (workload.name != name) continue;
    print(workload.run(options));
    return EXIT_SUCCESS;
  }
  absl::FPrintF(stderr, "no workload is named '%s'; try --list\n", name);
  return EXIT_FAILURE;
}

}  // namespace
}  // namespace fbf::bench

int main(int argc, char** argv) {
  absl::ParseCommandLine(argc, argv);
  return absl::GetFlag(FLAGS_list)
             ? fbf::bench::list_workloads()
             : fbf::bench::run_workload(absl::GetFlag(FLAGS_workload));
}
