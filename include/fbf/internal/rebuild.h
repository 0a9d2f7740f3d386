// What compact() does for each kind of container.

#ifndef FBF_INTERNAL_REBUILD_H_
#define FBF_INTERNAL_REBUILD_H_

#include <forward_list>
#include <list>
#include <map>
#include <memory>
#include <set>
#include <type_traits>
#include <unordered_map>
#include <unordered_set>
#include <utility>

#include "fbf/internal/rebuild_keyed.h"

namespace fbf::internal {

// A list is whole after each step, so an exception needs no repair.
template <class T, class Allocator>
void rebuild(std::list<T, Allocator>& list) {
  for (auto old = list.begin();
       old != list.end() && place_next_node(std::addressof(*old));
       old = list.erase(old)) {
    list.emplace(old, std::move_if_noexcept(*old));
  }
}

template <class T, class Allocator>
void rebuild(std::forward_list<T, Allocator>& list) {
  auto last = list.before_begin();
  for (auto old = list.begin();
       old != list.end() && place_next_node(std::addressof(*old));
       old = list.erase_after(last)) {
    last = list.emplace_after(last, std::move_if_noexcept(*old));
  }
}

template <class... Types>
void rebuild(std::set<Types...>& set) {
  rebuild_keyed<std::set<Types...>>(set);
}
template <class... Types>
void rebuild(std::multiset<Types...>& set) {
  rebuild_keyed<std::set<Types...>>(set);
}
template <class... Types>
void rebuild(std::map<Types...>& map) {
  rebuild_keyed<std::map<Types...>>(map);
}
template <class... Types>
void rebuild(std::multimap<Types...>& map) {
  rebuild_keyed<std::map<Types...>>(map);
}
template <class... Types>
void rebuild(std::unordered_set<Types...>& set) {
  rebuild_keyed<std::unordered_set<Types...>>(set);
}
template <class... Types>
void rebuild(std::unordered_multiset<Types...>& set) {
  rebuild_keyed<std::unordered_set<Types...>>(set);
}
template <class... Types>
void rebuild(std::unordered_map<Types...>& map) {
  rebuild_keyed<std::unordered_map<Types...>>(map);
}
template <class... Types>
void rebuild(std::unordered_multimap<Types...>& map) {
  rebuild_keyed<std::unordered_map<Types...>>(map);
}

template <class Container, class = void>
inline constexpr bool kCanRebuild = false;
template <class Container>
inline constexpr bool kCanRebuild<Container, decltype(internal::rebuild(
                                                 std::declval<Container&>()))> =
    true;

}  // namespace fbf::internal

#endif  // FBF_INTERNAL_REBUILD_H_
