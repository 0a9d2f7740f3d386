// The paper's experiment and a oneTBB word count, on fbf and two other
// allocators.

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
#include "bench/demo/text.h"

ABSL_FLAG(uint32_t, nodes, 1'000'000, "Nodes of the large list.");
ABSL_FLAG(uint32_t, repetitions, 5,
          "Runs of each experiment on each allocator.");

namespace fbf::bench {
namespace {

constexpr size_t kPaperNodes = 10'000;
constexpr size_t kBuiltInWords = 1'000'000;
constexpr size_t kPairs = 5'000'000;

Outcomes measure(const Trials& trials) {
  return run_interleaved(trials, absl::GetFlag(FLAGS_repetitions));
}

void print_row(const char* label, const Outcomes& outcomes, size_t time = 0) {
  absl::PrintF("  %-28s%8.2f%16.2f%25.2f\n", label, outcomes[kFbf].ns[time],
               outcomes[kStd].ns[time], outcomes[kTbb].ns[time]);
}

Outcomes show_listing(size_t nodes, Survivors survivors) {
  absl::PrintF("List of %d nodes, sorted and cleared%s\n", nodes,
               survivors == Survivors::kNone ? "" : " but for 5%");
  const Outcomes outcomes = measure(listing_trials(nodes, survivors));
  print_row("walk when fresh, a node", outcomes, kFreshWalk);
  print_row("refill, a node", outcomes, kRefill);
  print_row("walk when refilled, a node", outcomes, kRefilledWalk);
  return outcomes;
}

Outcomes show_pair() {
  absl::PrintF("One 64-byte block (fbf::alloc, malloc, scalable_malloc)\n");
  const Outcomes outcomes = measure(pair_trials(kPairs));
  print_row("allocate and free", outcomes);
  return outcomes;
}

Outcomes show_word_count(const std::vector<std::string_view>& words,
                         const std::string& source) {
  const size_t threads =
      std::clamp(std::thread::hardware_concurrency(), 2U, 8U);
  absl::PrintF("Words of %s in a tbb::concurrent_hash_map, on %d threads\n",
               source, threads);
  const Outcomes outcomes = measure(word_count_trials(words, threads));
  print_row("count and erase, a word", outcomes);
  const auto& answer = outcomes[kFbf].answer;
  absl::PrintF(
      "  %d words: %d seen once and erased by another thread, %d kept, top "
      "count %d\n",
      words.size(), answer[kErased], answer[kKept], answer[kTopCount]);
  return outcomes;
}

void print_goal(const char* label, double ratio, const char* bound, double goal,
                bool met) {
  absl::PrintF("  %-52s%6.2fx  goal: %s %gx, %s\n", label, ratio, bound, goal,
               met ? "met" : "missed");
}

void print_speedup(const char* label, const Outcomes& outcomes, size_t time,
                   double goal) {
  const double speedup = outcomes[kTbb].ns[time] / outcomes[kFbf].ns[time];
  print_goal(label, speedup, "at least", goal, speedup >= goal);
}

void run_demo(const std::vector<char*>& arguments) {
  const size_t nodes = absl::GetFlag(FLAGS_nodes);
  const size_t repetitions = absl::GetFlag(FLAGS_repetitions);
  if (nodes == 0 || repetitions == 0)
    throw std::runtime_error("--nodes and --repetitions must be positive");
  if (arguments.size() > 2)
    throw std::runtime_error("name at most one text file");
  const bool has_file = arguments.size() == 2;
  const std::string source = has_file ? arguments[1] : "a built-in text";
  std::string text =
      has_file ? read_text(source) : built_in_text(kBuiltInWords);
  const std::vector<std::string_view> words = split_words(text);
  if (words.empty()) throw std::runtime_error(source + " holds no words");

  absl::PrintF("%-30s%8s%16s%25s\n",
               absl::StrFormat("Nanoseconds, median of %d", repetitions),
               kContenderNames[kFbf], kContenderNames[kStd],
               kContenderNames[kTbb]);
  show_listing(kPaperNodes, Survivors::kNone);
  show_listing(kPaperNodes, Survivors::kOneInTwenty);
  show_listing(nodes, Survivors::kNone);
  const Outcomes aged = show_listing(nodes, Survivors::kOneInTwenty);
  const Outcomes pair = show_pair();
  const Outcomes word_count = show_word_count(words, source);

  absl::PrintF("\nAll three allocators gave the same answers. On fbf:\n");
  const double slowdown =
      aged[kFbf].ns[kRefilledWalk] / aged[kFbf].ns[kFreshWalk];
  constexpr double kMaxSlowdown = 1.1;
  print_goal("last list, time to walk it refilled against fresh", slowdown,
             "at most", kMaxSlowdown, slowdown <= kMaxSlowdown);
  print_speedup("last list, speed of that walk against oneTBB's", aged,
                kRefilledWalk, 5);
  print_speedup("allocate and free, speed against oneTBB's", pair, 0, 3);
  print_speedup("word count, speed against oneTBB's", word_count, 0, 1);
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
