// What hints buy. A list or a search tree lives in memory whose free slots are
// scattered at random. A tenth of all the slots is then inserted at random
// positions, from 5 points below the stated fill to 5 above, with or without
// the predecessor or parent as the hint. The counters:
//
//   median, mean   distance from a new node to that neighbour, in slots
//   adjacent       the share of new nodes that lie right next to it
//   insert_ns      time for one insertion
//   per_slot       time for one node of a walk in order, or for one lookup

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <new>
#include <numeric>
#include <string>
#include <utility>
#include <vector>

#include "absl/random/distributions.h"
#include "absl/strings/str_format.h"
#include "bench/common/random.h"
#include "bench/common/stopwatch.h"
#include "bench/pool/report.h"
#include "benchmark/benchmark.h"
#include "fbf/fbf.h"
#include "fbf/pool.h"

namespace fbf::bench {
namespace {

struct Node {
  Node* left = nullptr;
  Node* right = nullptr;  // In a list, the next node.
  uint64_t key = 0;
  uint64_t value = 1;
};

enum class Use { kListWalk, kTreeWalk, kTreeLookup };

struct Setting {
  Use use;
  bool on_heap;
  size_t slots;
  size_t percent_full;
  bool in_order;  // Whether the old nodes follow one another by address.
  bool hinted;
};

// The nodes of one run, in a Pool or on the thread heap.
class Nodes {
 public:
  explicit Nodes(const Setting& setting) : setting_(setting) {
    all_.reserve(setting.slots);
    while (all_.size() < setting.slots) all_.push_back(make(nullptr));
    std::shuffle(all_.begin(), all_.end(), Random(1));
    shrink_to(setting.slots * (setting.percent_full - 5) / 100);
    if (setting.in_order) std::sort(all_.begin(), all_.end());
  }
  Nodes(const Nodes&) = delete;
  Nodes& operator=(const Nodes&) = delete;
  ~Nodes() { shrink_to(0); }

  const std::vector<Node*>& all() const { return all_; }
  std::vector<ptrdiff_t>& distances() { return distances_; }

  Node* add_beside(const Node* neighbour) {
    Node* node = all_.emplace_back(make(setting_.hinted ? neighbour : nullptr));
    const intptr_t bytes = reinterpret_cast<intptr_t>(node) -
                           reinterpret_cast<intptr_t>(neighbour);
    distances_.push_back(std::abs(bytes) / ptrdiff_t{sizeof(Node)});
    return node;
  }

 private:
  Node* make(const Node* hint) {
    if (setting_.on_heap) {
      return new (hint != nullptr ? fbf::alloc_near(sizeof(Node), hint)
                                  : fbf::alloc(sizeof(Node))) Node;
    }
    return new (hint != nullptr ? pool_.alloc_near(hint) : pool_.alloc()) Node;
  }

  void shrink_to(size_t count) {
    for (; all_.size() > count; all_.pop_back()) {
      setting_.on_heap ? fbf::free(all_.back()) : pool_.free(all_.back());
    }
  }

  Setting setting_;
  Pool pool_{sizeof(Node), setting_.slots};
  std::vector<Node*> all_;
  std::vector<ptrdiff_t> distances_;
};

Node* link_list(const std::vector<Node*>& nodes) {
  for (size_t i = 1; i < nodes.size(); ++i) nodes[i - 1]->right = nodes[i];
  return nodes.front();
}

void insert_in_list(Nodes& nodes, Random& random) {
  Node* before = nodes.all()[absl::Uniform(random, 0U, nodes.all().size())];
  Node* node = nodes.add_beside(before);
  node->right = std::exchange(before->right, node);
}

// A balanced tree whose keys are spread evenly over all 64-bit values.
Node* link_tree(const std::vector<Node*>& nodes, size_t begin, size_t end) {
  if (begin == end) return nullptr;
  const size_t middle = begin + (end - begin) / 2;
  Node* node = nodes[middle];
  node->key = UINT64_MAX / nodes.size() * middle;
  node->left = link_tree(nodes, begin, middle);
  node->right = link_tree(nodes, middle + 1, end);
  return node;
}

Node*& child_for(Node* node, uint64_t key) {
  return key < node->key ? node->left : node->right;
}

// The node with `key`, or else the one under which it would go.
Node* descend(Node* node, uint64_t key) {
  while (node->key != key && child_for(node, key) != nullptr) {
    node = child_for(node, key);
  }
  return node;
}

void insert_in_tree(Nodes& nodes, Node* root, Random& random) {
  const uint64_t key = random();
  Node* parent = descend(root, key);
  Node* node = nodes.add_beside(parent);
  node->key = key;
  child_for(parent, key) = node;
}

// A list is a tree with no left children.
size_t walk(const Node* node) {
  size_t sum = 0;
  for (; node != nullptr; node = node->right) {
    if (node->left != nullptr) sum += walk(node->left);
    sum += node->value;
  }
  return sum;
}

size_t look_up(Node* root, const std::vector<uint64_t>& keys) {
  size_t found = 0;
  for (const uint64_t key : keys) found += descend(root, key)->key == key;
  return found;
}

void report_distances(benchmark::State& state, std::vector<ptrdiff_t>& slots) {
  std::sort(slots.begin(), slots.end());
  state.counters["median"] = static_cast<double>(slots[slots.size() / 2]);
  state.counters["adjacent"] =
      static_cast<double>(std::count(slots.begin(), slots.end(), 1)) /
      static_cast<double>(slots.size());
  state.counters["mean"] = std::accumulate(slots.begin(), slots.end(), 0.0) /
                           static_cast<double>(slots.size());
}

void run(benchmark::State& state, Setting setting) {
  Nodes nodes(setting);
  Random random(2);
  const bool list = setting.use == Use::kListWalk;
  Node* root = list ? link_list(nodes.all())
                    : link_tree(nodes.all(), 0, nodes.all().size());
  const size_t insertions = setting.slots / 10;
  const Nanoseconds took = time_of([&] {
    for (size_t i = 0; i < insertions; ++i) {
      list ? insert_in_list(nodes, random)
           : insert_in_tree(nodes, root, random);
    }
  });
  state.counters["insert_ns"] = ns_each(took, insertions);
  report_distances(state, nodes.distances());

  std::vector<uint64_t> keys(setting.use == Use::kTreeLookup ? insertions : 0);
  for (uint64_t& key : keys) {
    key = nodes.all()[absl::Uniform(random, 0U, nodes.all().size())]->key;
  }
  const size_t expected = keys.empty() ? nodes.all().size() : keys.size();
  for ([[maybe_unused]] auto iteration : state) {
    benchmark::ClobberMemory();
    require((keys.empty() ? walk(root) : look_up(root, keys)) == expected,
            "nodes were lost");
  }
  report_time_per_slot(state, expected);
}

void register_pair(const char* use_name, Setting setting) {
  for (const bool hinted : {false, true}) {
    setting.hinted = hinted;
    const std::string name =
        absl::StrFormat("hints/%s/%s/%d/%s/%d%%/%s", use_name,
                        setting.on_heap ? "heap" : "Pool", setting.slots,
                        setting.in_order ? "in_order" : "shuffled",
                        setting.percent_full, hinted ? "hint" : "none");
    benchmark::RegisterBenchmark(name.c_str(), run, setting)
        ->Iterations(static_cast<int64_t>(3'000'000 / setting.slots));
  }
}

bool register_all() {
  for (const auto& [name, use] : {std::pair{"list_walk", Use::kListWalk},
                                  {"tree_walk", Use::kTreeWalk},
                                  {"tree_lookup", Use::kTreeLookup}}) {
    for (const bool on_heap : {false, true}) {
      for (const size_t percent : {60, 70, 80}) {
        register_pair(name, {use, on_heap, 1'000'000, percent, true, false});
      }
    }
    register_pair(name, {use, false, 1'000'000, 70, false, false});
    register_pair(name, {use, false, 1'000, 70, true, false});
  }
  return true;
}

[[maybe_unused]] const bool kRegistered = register_all();

}  // namespace
}  // namespace fbf::bench
