#include "bench/demo/experiments.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <system_error>

#include "bench/common/cache.h"
#include "bench/common/crew.h"
#include "bench/common/fbf_heap.h"
#include "bench/common/malloc_heap.h"
#include "bench/common/tbb_heap.h"
#include "bench/demo/word_count.h"
#include "fbf/profile.h"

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
  outcome.figures[kFreshWalk] = best_walk(outcome.answer[0]);
  listing.sort();
  listing.clear(survivors);
  outcome.figures[kRefill] = ns_each(time_of([&] { listing.fill(); }), nodes);
  outcome.figures[kRefilledWalk] = best_walk(outcome.answer[1]);
  for (const Item& item : listing.survivors()) outcome.answer[2] += item.serial;
  return outcome;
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

// Calls look(stage) at each stage, once the heap has given back what it can.
template <class Heap, class Look>
void shrink_cache(Cache<Heap>& cache, Look look) {
  const auto reach = [&](CacheStage stage) {
    Heap::trim();
    look(stage);
  };
  cache.fill();
  reach(kFull);
  cache.evict(kEvictedPercent);
  reach(kEvicted);
  if constexpr (Heap::kMovesBlocks) {
    cache.relocate();
  } else {
    cache.copy();
  }
  reach(kMoved);
}

template <class Heap>
Outcome run_cache(Heap /*heap*/, size_t values) {
  Cache<Heap> cache(values, /*seed=*/1);
  Heap::trim();
  const double before = heap_resident_bytes();
  Outcome outcome{};
  shrink_cache(cache, [&](CacheStage stage) {
    outcome.figures[stage] = (heap_resident_bytes() - before) / (1 << 20);
  });
  outcome.answer = {cache.live_bytes(), cache.checksum()};
  return outcome;
}

void write_map_to(const std::filesystem::path& path) {
  const int file = creat(path.c_str(), 0666);
  if (file < 0 || !write_heap_map(file) || close(file) != 0) {
    throw std::system_error(errno, std::generic_category(),
                            "cannot write " + path.string());
  }
}

}  // namespace

Trials listing_trials(size_t nodes, Survivors survivors) {
  return on_each_heap(
      [=](auto heap) { return run_listing(heap, nodes, survivors); });
}

Trials word_count_trials(const Words& words, size_t threads) {
  return on_each_heap([&words, threads](auto heap) {
    return run_word_count(heap, words, threads);
  });
}

Trials cache_trials(size_t values) {
  return on_each_heap([=](auto heap) { return run_cache(heap, values); });
}

void write_cache_maps(size_t values, const std::filesystem::path& folder) {
  Cache<FbfHeap> cache(values, /*seed=*/1);
  shrink_cache(cache, [&](CacheStage stage) {
    if (stage == kEvicted) write_map_to(folder / "heap_before.svg");
    if (stage == kMoved) write_map_to(folder / "heap_after.svg");
  });
}

}  // namespace fbf::bench
