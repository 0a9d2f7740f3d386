// Rebuilds a map or a set, ordered or not.
//
// The new nodes are made first, in the order of iteration, and then linked from
// the last to the first. Each goes to the front, which keeps the order of equal
// keys and that of a hash table. The old nodes stay linked until the end, so
// after an exception the elements can move back without a key being compared.

#ifndef FBF_INTERNAL_REBUILD_KEYED_H_
#define FBF_INTERNAL_REBUILD_KEYED_H_

#include <memory>
#include <new>
#include <type_traits>
#include <utility>
#include <vector>

#include "fbf/allocator.h"
#include "fbf/internal/config.h"

namespace fbf::internal {

// Makes this thread's next block of the size of `element`'s node follow the
// last one so placed. Returns false if that node is not a slot of fbf's.
FBF_EXPORT bool place_next_node(const void* element) noexcept;

template <class Container, class = void>
inline constexpr bool kIsHashed = false;
template <class Container>
inline constexpr bool
    kIsHashed<Container, std::void_t<typename Container::hasher>> = true;

// To put a key before its like, libc++ needs the first of those as the hint.
// libstdc++ puts it after a hint, and first if it has none.
#ifdef _LIBCPP_VERSION
constexpr bool kHashTablesInsertBeforeAHint = true;
#else
constexpr bool kHashTablesInsertBeforeAHint = false;
#endif

// An empty container that would arrange keys as `model` does.
template <class Result, class Container>
Result empty_like(const Container& model) {
  if constexpr (kIsHashed<Container>) {
    return Result(0, model.hash_function(), model.key_eq(),
                  model.get_allocator());
  } else {
    return Result(model.key_comp(), model.get_allocator());
  }
}

// A lambda cannot be swapped, nor then can a container that has one.
template <class Container>
constexpr bool can_swap() {
  if constexpr (kIsHashed<Container>) {
    return std::is_nothrow_swappable_v<typename Container::hasher> &&
           std::is_nothrow_swappable_v<typename Container::key_equal>;
  } else {
    return std::is_nothrow_swappable_v<typename Container::key_compare>;
  }
}

// How a key or a mapped value gets to its new node: by a move, unless that or a
// later step (`ThenSafe`) may throw and a copy will do.
template <class Part, bool ThenSafe = true>
struct Transfer {
  using Plain = std::remove_const_t<Part>;
  static constexpr bool kSafe = std::is_nothrow_move_constructible_v<Plain>;
  static constexpr bool kMoves =
      (kSafe && ThenSafe) || !std::is_copy_constructible_v<Plain>;
  static constexpr bool kCanUndo = kSafe || !kMoves;

  // Only its container takes a key for constant, as node handles show.
  static std::conditional_t<kMoves, Plain&&, const Plain&> from(
      const Plain& part) {
    return std::move(const_cast<Plain&>(part));
  }
  static void undo(const Plain& old, const Plain& moved) {
    if constexpr (kMoves) {
      auto* const place = const_cast<Plain*>(std::addressof(old));
      std::destroy_at(place);
      ::new (static_cast<void*>(place)) Plain(from(moved));
    }
  }
};

// The elements of a set. `Unique` is the container's form with unique keys,
// whose insertions hash a key before they take it.
template <class Unique, class = void>
struct Elements {
  using Value = typename Unique::value_type;
  static constexpr bool kCanUndo = Transfer<Value>::kCanUndo;

  static auto add(Unique& empty, const Value& old) {
    return empty.insert(Transfer<Value>::from(old)).first;
  }
  static void undo(const Value& old, const Value& moved) {
    Transfer<Value>::undo(old, moved);
  }
};

// Those of a map.
template <class Unique>
struct Elements<Unique, std::void_t<typename Unique::mapped_type>> {
  using Value = typename Unique::value_type;
  using Mapped = Transfer<typename Unique::mapped_type>;
  using Key = Transfer<typename Unique::key_type, Mapped::kSafe>;
  static constexpr bool kCanUndo = Key::kCanUndo && Mapped::kCanUndo;

  static_assert(Mapped::kSafe || !Key::kMoves,
                "fbf::compact() could lose a key that cannot be copied: give "
                "the mapped type a noexcept move constructor");

  static auto add(Unique& empty, const Value& old) {
    return empty.try_emplace(Key::from(old.first), Mapped::from(old.second))
        .first;
  }
  static void undo(const Value& old, const Value& moved) {
    Key::undo(old.first, moved.first);
    Mapped::undo(old.second, moved.second);
  }
};

template <class Unique, class Container>
class KeyedRebuild {
 public:
  explicit KeyedRebuild(Container& container)
      : container_(container), next_(container.begin()) {
    nodes_.reserve(container.size());
  }

  void run() {
    if constexpr (Elements<Unique>::kCanUndo && can_swap<Container>()) {
      auto rebuilt = empty_like<Container>(container_);
      if constexpr (kIsHashed<Container>) {
        rebuilt.max_load_factor(container_.max_load_factor());
        rebuilt.rehash(container_.bucket_count());
      }
      attempt([&] { make_nodes(), link_into(rebuilt); }, [&] { move_back(); });
      container_.clear();  // Or the swap may hash a key that has moved.
      container_.swap(rebuilt);
    } else {
      attempt([&] { make_nodes(); }, [&] { link_in_place(); });
      link_in_place();
    }
  }

 private:
  struct Node {
    typename Container::node_type handle;
    const typename Container::value_type* element;
  };

  template <class Step, class Repair>
  static void attempt(Step step, [[maybe_unused]] Repair repair) {
#ifdef __cpp_exceptions
    try {
      step();
    } catch (...) {
      repair();
      throw;
    }
#else
    step();
#endif
  }

  void make_nodes() {
    auto workshop = empty_like<Unique>(container_);
    if constexpr (kIsHashed<Container>) workshop.reserve(2);
    for (; next_ != container_.end(); ++next_) {
      place_next_node(std::addressof(*next_));
      const auto made = Elements<Unique>::add(workshop, *next_);
      const auto* const element = std::addressof(*made);
      nodes_.push_back({workshop.extract(made), element});
    }
  }

  void link_into(Container& target) {
    auto front = target.end();
    for (auto node = nodes_.rbegin(); node != nodes_.rend(); ++node) {
      const auto made = target.insert(front, std::move(node->handle));
      if (!kIsHashed<Container> || kHashTablesInsertBeforeAHint) front = made;
    }
  }

  void move_back() {
    auto old = container_.begin();
    for (const Node& node : nodes_) {
      Elements<Unique>::undo(*old++, *node.element);
    }
  }

  // Where there is no way back. Elements that have not moved keep their nodes.
  void link_in_place() {
    while (next_ != container_.end()) {
      nodes_.push_back({container_.extract(next_++), nullptr});
    }
    container_.clear();
    link_into(container_);
  }

  Container& container_;
  typename Container::iterator next_;  // The first element that has not moved.
  std::vector<Node, allocator<Node>> nodes_;
};

template <class Unique, class Container>
void rebuild_keyed(Container& container) {
  if (!container.empty() &&
      place_next_node(std::addressof(*container.begin()))) {
    KeyedRebuild<Unique, Container>(container).run();
  }
}

}  // namespace fbf::internal

#endif  // FBF_INTERNAL_REBUILD_KEYED_H_
