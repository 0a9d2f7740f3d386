#include "bench/demo/experiments.h"

#include <algorithm>

#include "bench/common/block.h"
#include "bench/common/crew.h"
#include "bench/common/fbf_heap.h"
#include "bench/common/malloc_heap.h"
#include "bench/common/tbb_heap.h"
#include "bench/demo/word_count.h"

namespace fbf::bench {
namespace {

template <class Experiment>
Trials on_each_heap(Experiment experiment) {
  return {[=] { return experiment(FbfHeap()); },
          [=] { return experiment(MallocHeap()); },
          [=] { return experiment(TbbHeap()); }};
}

// How often to repeat work on `items` items to have about a million in all.
size_t rounds_for(size_t items) {
  return std::clamp<size_t>(1'000'000 / items, 1, 100);
}

template <class Heap>
Outcome run_listing(Heap /*heap*/, size_t nodes, Survivors survivors) {
  Listing<typename Heap::template Allocator<Item>> listing(nodes, /*seed=*/1);
  const auto best_walk = [&](uint64_t& checksum) {
    Nanoseconds best = Nanoseconds::max();
    for (size_t i = 0; i < 2 + rounds_for(nodes); ++i) {
      best = std::min(best, time_of([&] { checksum = listing.walk(); }));
    }
    return ns_each(best, nodes);
  };

  Outcome outcome{};
  listing.fill();
  outcome.ns[kFreshWalk] = best_walk(outcome.answer[0]);
  listing.sort();
  listing.clear(survivors);
  outcome.ns[kRefill] = ns_each(time_of([&] { listing.fill(); }), nodes);
  outcome.ns[kRefilledWalk] = best_walk(outcome.answer[1]);
  for (const Item& item : listing.survivors()) outcome.answer[2] += item.serial;
  return outcome;
}

template <class Heap>
Outcome run_pairs(Heap /*heap*/, size_t pairs) {
  uint64_t checksum = 0;
  const Nanoseconds time =
      time_of([&] { checksum = alloc_free_pairs<Heap>(64, pairs); });
  return {{ns_each(time, pairs)}, {checksum}};
}

template <class Heap>
Outcome run_word_count(Heap /*heap*/, const Words& words, size_t threads) {
  const size_t rounds = rounds_for(words.size());
  Crew crew(threads);
  WordCount<Heap> word_count(words, crew);
  crew.run([&](size_t member) {
    crew.timed(member, [&] {
      for (size_t round = 0; round < rounds; ++round) word_count.run(member);
    });
    return 0;
  });
  const auto [erased, kept, top_count, digest] = word_count.answer();
  return {{ns_each(crew.elapsed(), rounds * words.size())},
          {erased, kept, top_count, digest}};
}

}  // namespace

Trials listing_trials(size_t nodes, Survivors survivors) {
  return on_each_heap(
      [=](auto heap) { return run_listing(heap, nodes, survivors); });
}

Trials pair_trials(size_t pairs) {
  return on_each_heap([=](auto heap) { return run_pairs(heap, pairs); });
}

Trials word_count_trials(const Words& words, size_t threads) {
  return on_each_heap([&words, threads](auto heap) {
    return run_word_count(heap, words, threads);
  });
}

}  // namespace fbf::bench
