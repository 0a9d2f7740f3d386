#include "stress/model/checker/search.h"

#include <cinttypes>
#include <cstdio>

#include "stress/model/checker/checker.h"
#include "stress/model/checker/memory.h"
#include "stress/model/checker/relacy.h"
#include "stress/model/checker/threads.h"
#include "stress/model/checker/trace.h"

namespace fbf::model {
namespace {

constexpr rl::iteration_t kRandomExecutions = 2000;

// An exhaustive search starts with these, which find most contended words while
// a restart still costs little.
constexpr rl::iteration_t kWarmUpExecutions = 200;

Search wanted_search;

// The race under way.
std::initializer_list<Action> actions;
const Action* quiet_check;
rl::set<uint64_t>::type end_states;

// The search under way.
bool is_random;
int stale_reads_allowed;

// The execution under way.
bool racing = false;
int stale_reads;
unsigned steps_per_switch;
bool has_stepped[kMaxThreads];

struct Execution : rl::test_suite<Execution, kMaxThreads> {
  static void before() {
    racing = true;
    stale_reads = 0;
    // Some faults need a thread to sleep through much of another's work.
    if (is_random) steps_per_switch = 1U << rl::rand(6);
    clear_trace();
    begin_execution();
  }

  static void thread(unsigned index) {
    if (index >= actions.size()) return;
    has_stepped[index] = false;
    enter_thread(static_cast<int>(index));
    actions.begin()[index]();
  }

  static void after() {
    racing = false;
    enter_thread(kBystander);
    if (end_states.insert(end_execution() ^ hash_threads()).second) {
      (*quiet_check)();
    }
    undo_execution();
    restore_threads();
  }
};

// Relacy fixes the number of threads at compile time, but holds back those that
// it takes for dynamic until the others are done.
template <class Base>
struct Scheduler : Base {
  Scheduler(rl::test_params& params, typename Base::shared_context_t& shared,
            rl::thread_id_t)
      : Base(params, shared, kMaxThreads - static_cast<int>(actions.size())) {}
};

// Returns the number of executions.
template <class Base>
rl::iteration_t run(rl::test_params params) {
  std::ostream nowhere(nullptr);
  params.output_stream = params.progress_stream = &nowhere;
  params.execution_depth_limit = ~0U;
  // Only this lets a load go back two stores. It does not pick the scheduler.
  params.search_type = rl::random_scheduler_type;
  for (;;) {
    const auto result =
        rl::run_test<Execution, Scheduler<Base>>(params, nowhere, false);
    if (result == rl::test_result_success) return params.stop_iteration;
    require(result == rl::test_result_until_condition_hit,
            rl::test_result_str(result));
    racing = false;
    undo_execution();
    restore_threads();
    if (is_random) params.initial_state = std::to_string(params.stop_iteration);
  }
}

rl::iteration_t search_at_random(rl::iteration_t executions) {
  is_random = true;
  stale_reads_allowed = INT_MAX;
  rl::test_params params;
  params.iteration_count = executions;
  return run<rl::random_scheduler<kMaxThreads>>(params);
}

rl::iteration_t search_within(Bounds bounds) {
  is_random = false;
  stale_reads_allowed = bounds.stale_reads;
  rl::test_params params;
  params.context_bound = static_cast<unsigned>(bounds.preemptions);
  return run<rl::context_bound_scheduler<kMaxThreads>>(params);
}

}  // namespace

bool is_racing() { return racing; }

void offer_switch() {
  if (!racing) return;
  const int thread = current_thread();
  // A switch before a thread's first step is the same as not starting it.
  if (!std::exchange(has_stepped[thread], true)) return;
  if (is_random && rl::rand(steps_per_switch) != 0) return;
  rl::ctx().sched();
  enter_thread(thread);
}

bool may_read_stale() { return stale_reads < stale_reads_allowed; }
void count_stale_read() { ++stale_reads; }

bool fails_spuriously() { return racing && is_random && rl::rand(16) == 0; }

void restart_search() { rl::ctx().rl_until("", rl::debug_info()); }

void race(Bounds bounds, std::initializer_list<Action> threads,
          Action when_quiet) {
  require(threads.size() >= 2 && threads.size() <= kMaxThreads,
          "a race needs two or three threads");
  actions = threads;
  quiet_check = &when_quiet;
  end_states.clear();
  save_threads();
  if (wanted_search == Search::kRandom) {
    std::printf("%" PRIu64 " executions", search_at_random(kRandomExecutions));
  } else {
    search_at_random(kWarmUpExecutions);
    // A shallow search first, for the shortest trace of a fault.
    if (bounds.preemptions > 1) search_within({1, bounds.stale_reads});
    std::printf("%zu threads, ", threads.size());
    if (bounds.preemptions != kUnbounded) {
      std::printf("%d preemptions, ", bounds.preemptions);
    }
    if (bounds.stale_reads != kUnbounded) {
      std::printf("%d stale reads, ", bounds.stale_reads);
    }
    std::printf("%" PRIu64 " executions", search_within(bounds));
  }
  std::printf(", %zu end states\n", end_states.size());
}

const Scenario* Scenario::first = nullptr;

Scenario::Scenario(const char* name, void (*body)(), const char* fault)
    : name(name), body(body), fault(fault) {
  static const Scenario** last = &first;
  *last = this;
  last = &next;
}

void check(const Scenario& scenario, Search search) {
  wanted_search = search;
  trace_crashes();
  start_threads();
  scenario.body();
  require(!end_states.empty(), "the scenario has no race");
  std::fflush(stdout);
}

}  // namespace fbf::model
