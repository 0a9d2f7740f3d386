// Abseil's containers on fbf. Each alias takes the arguments of the original,
// less the allocator.

#ifndef FBF_ABSL_H_
#define FBF_ABSL_H_

#include <functional>
#include <utility>

#include "absl/container/btree_map.h"
#include "absl/container/btree_set.h"
#include "absl/container/flat_hash_map.h"
#include "absl/container/flat_hash_set.h"
#include "absl/container/node_hash_map.h"
#include "absl/container/node_hash_set.h"
#include "fbf/allocator.h"

namespace fbf {
namespace internal {

// Abseil's defaults, which look strings up by string_view, by a public name.
template <class K>
using AbslHash = typename absl::flat_hash_set<K>::hasher;
template <class K>
using AbslEqual = typename absl::flat_hash_set<K>::key_equal;

}  // namespace internal

template <class K, class V, class Hash = internal::AbslHash<K>,
          class Equal = internal::AbslEqual<K>>
using flat_hash_map =
    absl::flat_hash_map<K, V, Hash, Equal, allocator<std::pair<const K, V>>>;

template <class K, class Hash = internal::AbslHash<K>,
          class Equal = internal::AbslEqual<K>>
using flat_hash_set = absl::flat_hash_set<K, Hash, Equal, allocator<K>>;

template <class K, class V, class Hash = internal::AbslHash<K>,
          class Equal = internal::AbslEqual<K>>
using node_hash_map =
    absl::node_hash_map<K, V, Hash, Equal, allocator<std::pair<const K, V>>>;

template <class K, class Hash = internal::AbslHash<K>,
          class Equal = internal::AbslEqual<K>>
using node_hash_set = absl::node_hash_set<K, Hash, Equal, allocator<K>>;

template <class K, class V, class Less = std::less<K>>
using btree_map = absl::btree_map<K, V, Less, allocator<std::pair<const K, V>>>;

template <class K, class Less = std::less<K>>
using btree_set = absl::btree_set<K, Less, allocator<K>>;

template <class K, class V, class Less = std::less<K>>
using btree_multimap =
    absl::btree_multimap<K, V, Less, allocator<std::pair<const K, V>>>;

template <class K, class Less = std::less<K>>
using btree_multiset = absl::btree_multiset<K, Less, allocator<K>>;

}  // namespace fbf

#endif  // FBF_ABSL_H_
