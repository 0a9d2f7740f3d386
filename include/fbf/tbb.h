// oneTBB's concurrent containers on fbf. Each alias takes the arguments of the
// original, less the allocator.

#ifndef FBF_TBB_H_
#define FBF_TBB_H_

#include <oneapi/tbb/concurrent_hash_map.h>
#include <oneapi/tbb/concurrent_map.h>
#include <oneapi/tbb/concurrent_priority_queue.h>
#include <oneapi/tbb/concurrent_queue.h>
#include <oneapi/tbb/concurrent_set.h>
#include <oneapi/tbb/concurrent_unordered_map.h>
#include <oneapi/tbb/concurrent_unordered_set.h>
#include <oneapi/tbb/concurrent_vector.h>
#include <oneapi/tbb/enumerable_thread_specific.h>

#include <functional>
#include <utility>

#include "fbf/allocator.h"

namespace fbf {

template <class K, class V, class HashCompare = tbb::tbb_hash_compare<K>>
using concurrent_hash_map =
    tbb::concurrent_hash_map<K, V, HashCompare,
                             allocator<std::pair<const K, V>>>;

template <class K, class V, class Hash = std::hash<K>,
          class Equal = std::equal_to<K>>
using concurrent_unordered_map =
    tbb::concurrent_unordered_map<K, V, Hash, Equal,
                                  allocator<std::pair<const K, V>>>;

template <class K, class V, class Hash = std::hash<K>,
          class Equal = std::equal_to<K>>
using concurrent_unordered_multimap =
    tbb::concurrent_unordered_multimap<K, V, Hash, Equal,
                                       allocator<std::pair<const K, V>>>;

template <class K, class Hash = std::hash<K>, class Equal = std::equal_to<K>>
using concurrent_unordered_set =
    tbb::concurrent_unordered_set<K, Hash, Equal, allocator<K>>;

template <class K, class Hash = std::hash<K>, class Equal = std::equal_to<K>>
using concurrent_unordered_multiset =
    tbb::concurrent_unordered_multiset<K, Hash, Equal, allocator<K>>;

template <class K, class V, class Less = std::less<K>>
using concurrent_map =
    tbb::concurrent_map<K, V, Less, allocator<std::pair<const K, V>>>;

template <class K, class V, class Less = std::less<K>>
using concurrent_multimap =
    tbb::concurrent_multimap<K, V, Less, allocator<std::pair<const K, V>>>;

template <class K, class Less = std::less<K>>
using concurrent_set = tbb::concurrent_set<K, Less, allocator<K>>;

template <class K, class Less = std::less<K>>
using concurrent_multiset = tbb::concurrent_multiset<K, Less, allocator<K>>;

template <class T>
using concurrent_vector = tbb::concurrent_vector<T, allocator<T>>;

template <class T>
using concurrent_queue = tbb::concurrent_queue<T, allocator<T>>;

template <class T>
using concurrent_bounded_queue = tbb::concurrent_bounded_queue<T, allocator<T>>;

template <class T, class Less = std::less<T>>
using concurrent_priority_queue =
    tbb::concurrent_priority_queue<T, Less, allocator<T>>;

// Cache-aligned as the original is: its point is to keep threads apart.
template <class T, tbb::ets_key_usage_type Key = tbb::ets_no_key>
using enumerable_thread_specific =
    tbb::enumerable_thread_specific<T, cache_aligned_allocator<T>, Key>;

}  // namespace fbf

#endif  // FBF_TBB_H_
