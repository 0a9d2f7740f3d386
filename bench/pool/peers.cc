// The pools beside Boost.Pool and std::pmr. Every slot is written when it is
// allocated, as a program would.

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <new>
#include <numeric>
#include <optional>
#include <vector>

#include "bench/common/random.h"
#include "bench/pool/contenders.h"
#include "bench/pool/report.h"
#include "benchmark/benchmark.h"

namespace fbf::bench {
namespace {

struct Node {
  Node* next;
  size_t value;
};

template <class Contender>
Node* make_node(Contender& pool, size_t value) {
  auto* node = new (pool.alloc()) Node{nullptr, value};
  benchmark::ClobberMemory();
  return node;
}

// Links the nodes in the order of their allocation.
template <class Contender>
void fill(Contender& pool, std::vector<Node*>& nodes) {
  Node* last = nullptr;
  for (Node*& node : nodes) {
    node = make_node(pool, 1);
    if (last != nullptr) last->next = node;
    last = node;
  }
}

template <class Contender>
void free_all(Contender& pool, const std::vector<Node*>& nodes) {
  for (Node* node : nodes) pool.free(node);
}

// Only the frees are timed.
template <class Contender>
void shuffled_free(benchmark::State& state) {
  Contender pool;
  Random random(1);
  std::vector<Node*> nodes(100'000);
  for ([[maybe_unused]] auto iteration : state) {
    state.PauseTiming();
    fill(pool, nodes);
    std::shuffle(nodes.begin(), nodes.end(), random);
    state.ResumeTiming();
    free_all(pool, nodes);
  }
  report_time_per_slot(state, nodes.size());
}

template <class Contender>
void free_refill_walk(benchmark::State& state) {
  Contender pool;
  Random random(1);
  std::vector<Node*> nodes(1'000'000);
  fill(pool, nodes);
  for ([[maybe_unused]] auto iteration : state) {
    state.PauseTiming();
    std::shuffle(nodes.begin(), nodes.end(), random);
    state.ResumeTiming();
    free_all(pool, nodes);
    fill(pool, nodes);
    size_t sum = 0;
    for (const Node* node = nodes[0]; node != nullptr; node = node->next) {
      sum += node->value;
    }
    require(sum == nodes.size(), "the list lost nodes");
  }
  report_time_per_slot(state, nodes.size());
}

// Frees a random one of the live slots and allocates another.
template <class Contender>
void replace(benchmark::State& state) {
  Contender pool;
  std::vector<Node*> nodes(static_cast<size_t>(state.range(0)));
  fill(pool, nodes);
  std::vector<uint32_t> victims(nodes.size());
  std::iota(victims.begin(), victims.end(), 0);
  std::shuffle(victims.begin(), victims.end(), Random(1));
  for ([[maybe_unused]] auto iteration : state) {
    for (const uint32_t victim : victims) {
      pool.free(nodes[victim]);
      nodes[victim] = make_node(pool, victim);
    }
  }
  report_time_per_slot(state, nodes.size());
}

template <class Contender>
std::optional<Contender> shared_pool;

// Each thread allocates a batch from the one pool, and frees it in order.
template <class Contender>
void batch(benchmark::State& state) {
  Contender& pool = *shared_pool<Contender>;
  // The padding keeps the threads' arrays off one another's cache lines.
  const auto count = static_cast<size_t>(state.range(0));
  std::vector<Node*> nodes;
  nodes.reserve(count + 32);
  nodes.resize(count);
  for ([[maybe_unused]] auto iteration : state) {
    for (Node*& node : nodes) node = make_node(pool, 1);
    free_all(pool, nodes);
  }
  state.SetItemsProcessed(state.iterations() * state.range(0));
}

// The pool has to outlive the threads, which use a pmr one as they exit.
template <class Contender>
void batches(benchmark::internal::Benchmark* runs) {
  runs->Setup(
      [](const benchmark::State&) { shared_pool<Contender>.emplace(); });
  runs->Teardown(
      [](const benchmark::State&) { shared_pool<Contender>.reset(); });
  runs->Arg(1)->Arg(100)->Arg(10'000)->UseRealTime();
}

// Takes seconds, since each free walks the list.
BENCHMARK(shuffled_free<BoostOrdered>)->Iterations(1)->Repetitions(1);

#define FBF_COMPARE(Contender)                                \
  BENCHMARK(shuffled_free<Contender>)->Iterations(20);        \
  BENCHMARK(free_refill_walk<Contender>)->Iterations(2);      \
  BENCHMARK(replace<Contender>)->Arg(10'000)->Arg(1'000'000); \
  BENCHMARK(batch<Contender>)->Apply(batches<Contender>)

FBF_COMPARE(FbfPool);
FBF_COMPARE(Boost);
FBF_COMPARE(PmrUnsynchronized);
FBF_COMPARE(FbfConcurrent)->Threads(1)->Threads(2)->Threads(8);
FBF_COMPARE(PmrSynchronized)->Threads(1)->Threads(2)->Threads(8);

}  // namespace
}  // namespace fbf::bench
