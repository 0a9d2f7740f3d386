// What a scenario is written with.
//
// A scenario has a process to itself. It prepares the allocator by on_thread()
// and then calls race(), which runs the threads again and again from that same
// state. The scenario's local variables are part of the state, and are checked
// for data races like the rest. Code inside a race must not use operator new.

#ifndef FBF_STRESS_MODEL_CHECKER_CHECKER_H_
#define FBF_STRESS_MODEL_CHECKER_CHECKER_H_

#include <cstdint>
#include <initializer_list>

#include "absl/functional/function_ref.h"

namespace fbf::model {

constexpr int kMaxThreads = 3;

// A further thread, which takes no part in races.
constexpr int kBystander = kMaxThreads;

using Action = absl::FunctionRef<void()>;

// The exhaustive search tries every execution within both of these.
struct Bounds {
  int preemptions;  // Switches away from a thread that could go on.
  int stale_reads;  // Loads that miss the latest store.
};

constexpr int kUnbounded = 1 << 20;

// Runs the actions as threads 0, 1, ... After each execution that ends in a new
// state it runs `when_quiet`, which may change anything, as the bystander.
void race(Bounds bounds, std::initializer_list<Action> threads,
          Action when_quiet);

// Outside a race: runs `action` with that thread's thread-local variables.
void on_thread(int thread, Action action);

// Runs the calling thread's exit hook.
void exit_thread();

// Runs `action`, and returns whether the library cut it short by an abort.
bool aborts(Action action);

// Time moves only by this call.
void advance_clock(uint64_t ms);

// From now on, each of this thread's deadlines has passed when it first looks.
void miss_deadlines();

// Runs the thread that the library has started, until it ends or falls asleep.
void run_service_thread();

// Whether it sleeps with no timeout, and has not been woken.
bool service_thread_sleeps_for_good();

// Prints the fault and the steps that led to it, and ends the process.
[[noreturn]] void fail(const char* fault);

inline void require(bool condition, const char* fault) {
  if (!condition) fail(fault);
}

// A static object of this type adds itself to the list of scenarios.
struct Scenario {
  Scenario(const char* name, void (*body)(), const char* fault = nullptr);

  static const Scenario* first;

  const char* name;
  void (*body)();
  const char* fault;  // What the checker has to find in it, if anything.
  const Scenario* next = nullptr;
};

enum class Search { kRandom, kExhaustive };

// Needs a process that has run no scenario yet.
void check(const Scenario& scenario, Search search);

}  // namespace fbf::model

#define FAULTY_SCENARIO(name, fault)                                \
  void run_##name();                                                \
  const ::fbf::model::Scenario k##name(#name, run_##name, (fault)); \
  void run_##name()
#define SCENARIO(name) FAULTY_SCENARIO(name, nullptr)

#endif  // FBF_STRESS_MODEL_CHECKER_CHECKER_H_
