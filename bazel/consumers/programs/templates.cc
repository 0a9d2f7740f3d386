// Instantiates the public templates, since a compiler checks little in them
// until then.

#include <list>
#include <map>
#include <memory_resource>
#include <unordered_set>
#include <vector>

#include "fbf/absl.h"
#include "fbf/allocator.h"
#include "fbf/arena.h"
#include "fbf/c_api.h"
#include "fbf/compact.h"
#include "fbf/fbf.h"
#include "fbf/pool.h"
#include "fbf/tbb.h"

template class fbf::ObjectPool<std::vector<int>>;

int main() {
  fbf::allocator<int> allocator;
  int* first = allocator.allocate(1);
  allocator.deallocate(allocator.allocate(1, first), 1);
  allocator.deallocate(first, 1);

  std::pmr::vector<int>(fbf::memory_resource()).push_back(1);
  std::vector<int, fbf::cache_aligned_allocator<int>>().push_back(1);

  fbf::Arena arena;
  fbf::arena_allocator<int> in_arena(arena);
  in_arena.deallocate(in_arena.allocate(1, nullptr), 1);
  std::list<int, fbf::arena_allocator<int>>(in_arena).push_back(1);

  std::list<int> list;
  fbf::compact(list);
  std::pmr::map<int, std::vector<int>> map;
  fbf::compact(map);
  std::unordered_multiset<int> set;
  fbf::compact(set);

  fbf::ObjectPool<int> objects;
  objects.destroy(objects.create_near(objects.create(), 1));
  objects.for_each([](int* object) { ++*object; });
  objects.make_unique_near(objects.make_unique().get(), 1);
  fbf::Pool(1).for_each([](void*) {});
  fbf::ConcurrentPool(1).for_each([](void*) {});

  fbf::concurrent_queue<int>().push(1);
  fbf::btree_map<int, int>().emplace(1, 2);
}
