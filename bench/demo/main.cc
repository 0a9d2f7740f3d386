// The paper's experiment, a oneTBB word count and a shrinking cache, on fbf and
// two other allocators. Then two queries in arenas.

#include <algorithm>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <exception>
#include <stdexcept>
#include <string>
#include <string_view>
#include <thread>
#include <vector>

#include "absl/flags/flag.h"
#include "absl/flags/parse.h"
#include "absl/flags/usage.h"
#include "absl/flags/usage_config.h"
#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "bench/demo/experiments.h"
#include "bench/demo/queries.h"
#include "bench/demo/text.h"

ABSL_FLAG(uint32_t, nodes, 1'000'000, "Nodes of the list.");
ABSL_FLAG(uint32_t, values, 500'000, "Values of the cache.");
ABSL_FLAG(uint32_t, repetitions, 3,
          "Runs of each timed experiment on each allocator.");
ABSL_FLAG(std::string, heap_maps, "",
          "Only draw the cache's heap before and after its compaction, as "
          "heap_before.svg and heap_after.svg in this folder.");

namespace fbf::bench {
namespace {

constexpr size_t kBuiltInWords = 1'000'000;

Outcomes measure(const Trials& trials) {
  return run_interleaved(trials, absl::GetFlag(FLAGS_repetitions));
}

void print_row(const std::string& label, const Outcomes& outcomes,
               size_t figure = 0) {
  absl::PrintF("  %-46s%10.1f%10.1f%10.1f\n", label,
               outcomes[kFbf].figures[figure], outcomes[kStd].figures[figure],
               outcomes[kTbb].figures[figure]);
}

void show_listing(size_t nodes) {
  absl::PrintF("The paper's experiment: a list of %d nodes\n", nodes);
  const Outcomes outcomes =
      measure(listing_trials(nodes, Survivors::kOneInTwenty));
  print_row("walk it, ns a node", outcomes, kFreshWalk);
  print_row("refill it once sorted and 95% freed, ns a node", outcomes,
            kRefill);
  print_row("walk it again, ns a node", outcomes, kRefilledWalk);
}

void show_word_count(const std::vector<std::string_view>& words) {
  const size_t threads =
      std::clamp(std::thread::hardware_concurrency(), 2U, 8U);
  absl::PrintF("\nA word count in a tbb::concurrent_hash_map, on %d threads\n",
               threads);
  const Outcomes outcomes = measure(word_count_trials(words, threads));
  print_row("count, then erase the single ones, ns a word", outcomes);
  const auto& answer = outcomes[kFbf].answer;
  absl::PrintF("  (%d words: %d erased, %d kept, top count %d)\n", words.size(),
               answer[kErased], answer[kKept], answer[kTopCount]);
}

void show_cache(size_t values) {
  absl::PrintF("\nA shrinking cache of %d values, trimmed after each step\n",
               values);
  const Outcomes outcomes = run_interleaved(cache_trials(values), 1);
  print_row("fill it, MiB resident", outcomes, kFull);
  print_row(
      absl::StrFormat("evict %d%% at random, MiB resident", kEvictedPercent),
      outcomes, kEvicted);
  print_row("move the rest, MiB resident", outcomes, kMoved);
  absl::PrintF(
      "  (%.1f MiB are live; fbf relocates them, the others copy)\n",
      static_cast<double>(outcomes[kFbf].answer[kLiveBytes]) / (1 << 20));
}

void show_queries(const std::vector<std::string_view>& words) {
  constexpr size_t kLimitMib = 32;
  absl::PrintF(
      "\nTwo queries on one oneTBB pool, each in an arena limited to %d MiB\n",
      kLimitMib);
  for (const QueryResult& query : run_queries(words, kLimitMib << 20)) {
    absl::PrintF(
        "  %-22s%-24s at %4.1f MiB; %d bytes left after reset()\n", query.name,
        query.rows ? absl::StrFormat("finished, %d rows", *query.rows)
                   : "dropped by bad_alloc",
        static_cast<double>(query.peak_bytes) / (1 << 20), query.bytes_left);
  }
}

void run_demo(const std::vector<char*>& arguments) {
  const size_t nodes = absl::GetFlag(FLAGS_nodes);
  const size_t values = absl::GetFlag(FLAGS_values);
  if (nodes == 0 || values == 0 || absl::GetFlag(FLAGS_repetitions) == 0) {
    throw std::runtime_error(
        "--nodes, --values and --repetitions must be positive");
  }
  if (arguments.size() > 2)
    throw std::runtime_error("name at most one text file");
  if (const std::string folder = absl::GetFlag(FLAGS_heap_maps);
      !folder.empty()) {
    write_cache_maps(values, as_typed(folder));
    absl::PrintF("Wrote heap_before.svg and heap_after.svg in %s\n", folder);
    return;
  }
  const bool has_file = arguments.size() == 2;
  const std::string source = has_file ? arguments[1] : "the built-in text";
  std::string text =
      has_file ? read_text(source) : built_in_text(kBuiltInWords);
  const std::vector<std::string_view> words = split_words(text);
  if (words.empty()) throw std::runtime_error(source + " holds no words");

  absl::PrintF("%-48s%10s%10s%10s\n", "Lower is better.", kContenderNames[kFbf],
               kContenderNames[kStd], kContenderNames[kTbb]);
  show_listing(nodes);
  show_word_count(words);
  show_cache(values);
  show_queries(words);
}

}  // namespace
}  // namespace fbf::bench

int main(int argc, char** argv) {
  absl::SetProgramUsageMessage(
      "runs fbf beside other allocators.\nUsage: bazel/dev demo [FLAG...] "
      "[TEXT_FILE]");
  absl::FlagsUsageConfig usage;
  usage.contains_help_flags = [](absl::string_view file) {
    return absl::StrContains(file, "bench/demo/");
  };
  absl::SetFlagsUsageConfig(usage);
  try {
    fbf::bench::run_demo(absl::ParseCommandLine(argc, argv));
  } catch (const std::exception& error) {
    absl::FPrintF(stderr, "demo: %s\n", error.what());
    return EXIT_FAILURE;
  }
  return EXIT_SUCCESS;
}
