#ifndef FBF_BENCH_DEMO_WORD_COUNT_H_
#define FBF_BENCH_DEMO_WORD_COUNT_H_

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <string_view>
#include <utility>
#include <vector>

#include "bench/common/crew.h"
#include "bench/common/table.h"
#include "oneapi/tbb/concurrent_hash_map.h"

namespace fbf::bench {

using Words = std::vector<std::string_view>;

// Counts words on several threads. Each thread then erases, of the words that
// another one inserted, those that occur once: it frees the other's nodes.
template <class Heap>
class WordCount {
 public:
  // What is left in the map, and how many words were erased from it.
  struct Answer {
    uint64_t erased, kept, top_count, digest;
  };

  WordCount(const Words& words, Crew& crew)
      : words_(words), crew_(crew), inserted_(crew.size()) {
    for (Inserted& each : inserted_)
      each.words.reserve(words.size() / crew.size() + 1);
  }

  // All members call this together. Member 0 gets the answer and clears the
  // map.
  void run(size_t member) {
    count(member);
    crew_.meet();
    erase_singles(inserted_[(member + 1) % crew_.size()].words);
    crew_.meet();
    if (member == 0) sum_up();
    crew_.meet();
  }

  const Answer& answer() const { return answer_; }

 private:
  using Entry = std::pair<const std::string_view, uint64_t>;
  using Map =
      tbb::concurrent_hash_map<std::string_view, uint64_t,
                               tbb::tbb_hash_compare<std::string_view>,
                               typename Heap::template Allocator<Entry>>;

  struct alignas(128) Inserted {
    Table<std::string_view> words;
  };

  void count(size_t member) {
    Table<std::string_view>& inserted = inserted_[member].words;
    inserted.clear();
    const size_t end = crew_.share(member + 1, words_.size());
    for (size_t i = crew_.share(member, words_.size()); i < end; ++i) {
      typename Map::accessor entry;
      if (map_.insert(entry, words_[i])) inserted.push_back(words_[i]);
      ++entry->second;
    }
  }

  void erase_singles(const Table<std::string_view>& words) {
    for (const std::string_view word : words) {
      typename Map::accessor entry;
      if (map_.find(entry, word) && entry->second == 1) map_.erase(entry);
    }
  }

  void sum_up() {
    answer_ = {0, map_.size(), 0, 0};
    for (const Inserted& each : inserted_) answer_.erased += each.words.size();
    answer_.erased -= answer_.kept;
    for (const auto& [word, count] : map_) {
      answer_.top_count = std::max(answer_.top_count, count);
      answer_.digest += std::hash<std::string_view>()(word) * count;
    }
    map_.clear();
  }

  const Words& words_;
  Crew& crew_;
  std::vector<Inserted> inserted_;
  Map map_;
  Answer answer_{};
};

}  // namespace fbf::bench

#endif  // FBF_BENCH_DEMO_WORD_COUNT_H_
