// Arenas beside mimalloc's heaps, jemalloc's arenas, tbb::memory_pool and
// std::pmr::synchronized_pool_resource. It prints a Markdown table.

#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cstddef>
#include <cstdio>
#include <cstdlib>
#include <exception>
#include <functional>
#include <optional>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <utility>
#include <vector>

#include "absl/flags/flag.h"
#include "absl/flags/parse.h"
#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "bench/arenas/contenders.h"
#include "bench/arenas/experiments.h"

ABSL_FLAG(std::string, mimalloc, "",
          "The shared object of a mimalloc 3, or nothing to leave it out.");
ABSL_FLAG(std::string, jemalloc, "libjemalloc.so.2", "The same for jemalloc.");
ABSL_FLAG(uint32_t, repetitions, 9, "Runs of each timed cell.");
ABSL_FLAG(std::string, rows, "", "Only the rows whose labels contain this.");

namespace fbf::bench {
namespace {

// Empty for a cell that is not measured.
using Trial = std::function<double()>;

// In a process of its own, so that none inherits a heap that another has aged.
std::optional<double> run(const Trial& trial) {
  int ends[2];
  std::fflush(nullptr);
  if (!trial || pipe(ends) != 0) return std::nullopt;
  double figure = 0;
  const pid_t child = fork();
  if (child == 0) {
    figure = trial();
    _exit(write(ends[1], &figure, sizeof figure) == sizeof figure ? 0 : 1);
  }
  close(ends[1]);
  const bool has_figure =
      read(ends[0], &figure, sizeof figure) == sizeof figure;
  close(ends[0]);
  waitpid(child, nullptr, 0);
  if (!has_figure) throw std::runtime_error("a trial has failed");
  return figure;
}

// The trials take turns, and each cell is a median.
void print_row(const std::string& label, size_t repetitions,
               const std::vector<Trial>& trials) {
  if (!absl::StrContains(label, absl::GetFlag(FLAGS_rows))) return;
  std::vector<std::vector<double>> figures(trials.size());
  for (size_t turn = 0; turn < repetitions * trials.size(); ++turn) {
    if (const auto figure = run(trials[turn % trials.size()]))
      figures[turn % trials.size()].push_back(*figure);
  }
  absl::PrintF("| %s |", label);
  for (std::vector<double>& cell : figures) {
    std::sort(cell.begin(), cell.end());
    const double median = cell.empty() ? 0 : cell[cell.size() / 2];
    cell.empty() ? absl::PrintF(" |")
                 : absl::PrintF(" %.*f |",
                                median < 10    ? 2
                                : median < 100 ? 1
                                               : 0,
                                median);
  }
  absl::PrintF("\n");
}

template <class Heap>
struct Kind {
  using Type = Heap;
};

// `measure` takes a Kind.
template <class Measure>
std::vector<Trial> for_each_kind(Trial on_default_heap, Measure measure) {
  const auto if_loaded = [](const auto& flag, const Trial& trial) {
    return absl::GetFlag(flag).empty() ? Trial() : trial;
  };
  return {
      std::move(on_default_heap),
      [=] { return measure(Kind<InScope>()); },
      [=] { return measure(Kind<ByName>()); },
      if_loaded(FLAGS_mimalloc, [=] { return measure(Kind<MimallocHeap>()); }),
      if_loaded(FLAGS_jemalloc, [=] { return measure(Kind<JemallocArena>()); }),
      [=] { return measure(Kind<TbbPool>()); },
      [=] { return measure(Kind<PmrPool>()); }};
}

void print_times(size_t repetitions) {
  constexpr size_t kBlocks = 4'000'000;
  for (const size_t batch : {1, 1000}) {
    for (const size_t threads : {1, 8}) {
      print_row(absl::StrFormat("Allocate and free by %d, %d thread%s, ns",
                                batch, threads, threads == 1 ? "" : "s"),
                repetitions,
                for_each_kind(
                    [=] { return churn<DefaultHeap>(threads, batch, kBlocks); },
                    [=](auto kind) {
                      return churn<typename decltype(kind)::Type>(
                          threads, batch, kBlocks);
                    }));
    }
  }
  print_row("Enter and leave a `Scope`, ns", repetitions,
            {{}, enter_and_leave, {}, {}, {}, {}, {}});
  print_row("Create, 100 blocks, reset, destroy, ns", repetitions,
            for_each_kind({}, [](auto kind) {
              return short_life<typename decltype(kind)::Type>();
            }));
  for (const bool at_once : {false, true}) {
    print_row(absl::StrFormat("Free a million %s, ns each",
                              at_once ? "at once" : "one by one"),
              repetitions / 2 + 1, for_each_kind({}, [=](auto kind) {
                return free_a_million<typename decltype(kind)::Type>(at_once);
              }));
  }
}

void print_sizes() {
  for (const size_t sizes : {1, 4}) {
    print_row(absl::StrFormat("Ten blocks of %s, KiB resident",
                              sizes == 1 ? "one size" : "four sizes"),
              1, for_each_kind({}, [=](auto kind) {
                using Heap = typename decltype(kind)::Type;
                // Some peers have a limit of about a thousand.
                const size_t count =
                    std::is_same_v<Heap, InScope> && sizes == 1 ? 100'000 : 500;
                return resident_each<Heap>(count, sizes);
              }));
  }
  for (const size_t lives : {10'000, 1'000'000}) {
    print_row(absl::StrFormat("After %d in turn on four threads, MiB", lives),
              1,
              {{},
               [=] { return resident_after<InScope>(lives); },
               {},
               {},
               {},
               {},
               {}});
  }
}

void run_all() {
  if (const std::string path = absl::GetFlag(FLAGS_mimalloc); !path.empty())
    MimallocHeap::load(path);
  if (const std::string path = absl::GetFlag(FLAGS_jemalloc); !path.empty())
    JemallocArena::load(path);
  absl::PrintF(
      "| | Default heap | In a `Scope` | `Arena::alloc` | mimalloc 3 | "
      "jemalloc "
      "| `tbb::memory_pool` | `std::pmr` |\n"
      "| --- | ---: | ---: | ---: | ---: | ---: | ---: | ---: |\n");
  print_times(std::max(absl::GetFlag(FLAGS_repetitions), 1U));
  print_sizes();
}

}  // namespace
}  // namespace fbf::bench

int main(int argc, char** argv) {
  absl::ParseCommandLine(argc, argv);
  try {
    fbf::bench::run_all();
  } catch (const std::exception& error) {
    absl::FPrintF(stderr, "arenas: %s\n", error.what());
    return EXIT_FAILURE;
  }
  return EXIT_SUCCESS;
}
