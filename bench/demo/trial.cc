#include "bench/demo/trial.h"

#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <stdexcept>
#include <string>
#include <system_error>
#include <vector>

namespace fbf::bench {
namespace {

Outcome run_in_child(const std::function<Outcome()>& trial,
                     const std::string& name) {
  std::fflush(stdout);
  std::array<int, 2> ends{};
  const pid_t child = pipe(ends.data()) == 0 ? fork() : -1;
  if (child < 0)
    throw std::system_error(errno, std::generic_category(),
                            "cannot start a process");
  Outcome outcome{};
  if (child == 0) {
    outcome = trial();
    _exit(write(ends[1], &outcome, sizeof outcome) > 0 ? EXIT_SUCCESS
                                                       : EXIT_FAILURE);
  }
  close(ends[1]);
  const bool reported =
      read(ends[0], &outcome, sizeof outcome) == sizeof outcome;
  close(ends[0]);
  waitpid(child, nullptr, 0);
  if (!reported) throw std::runtime_error("the run on " + name + " failed");
  return outcome;
}

Outcome median_of(std::vector<Outcome> runs) {
  Outcome median = runs.front();
  for (size_t i = 0; i < median.figures.size(); ++i) {
    std::sort(runs.begin(), runs.end(),
              [i](const Outcome& a, const Outcome& b) {
                return a.figures[i] < b.figures[i];
              });
    median.figures[i] = (runs[(runs.size() - 1) / 2].figures[i] +
                         runs[runs.size() / 2].figures[i]) /
                        2;
  }
  return median;
}

}  // namespace

Outcomes run_interleaved(const Trials& trials, size_t repetitions) {
  std::array<std::vector<Outcome>, kContenders> runs;
  for (size_t turn = 0; turn < repetitions * kContenders; ++turn) {
    const size_t who =
        (turn + turn / kContenders) % kContenders;  // Each goes first in turn.
    const std::string name = kContenderNames[who];
    runs[who].push_back(run_in_child(trials[who], name));
    if (runs[who].back().answer != runs[kFbf].front().answer) {
      throw std::runtime_error("a run on " + name +
                               " and the first on fbf give different answers");
    }
  }
  return {median_of(runs[kFbf]), median_of(runs[kStd]), median_of(runs[kTbb])};
}

}  // namespace fbf::bench
