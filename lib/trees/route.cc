#include "lib/trees/route.h"

#include "lib/space/lanes.h"
#include "lib/space/region.h"

namespace fbf::internal {

template <class Change>
Word Route::update(std::memory_order order, Change change) const {
  Word route = peek();
  for (;;) {
    const Word changed = change(route);
    if (changed == route) return 0;
    if (tree_.route.compare_exchange_weak(route, changed, order, kRelaxed)) {
      return route;
    }
  }
}

Word Route::try_lock() const {
  return update(kAcquire,
                [](Word route) { return route == 0 ? 0 : route | kLocked; });
}

void Route::unlock(Word done, Word news) const {
  update(kRelease,
         [&](Word route) { return (route & ~(kLocked | done)) | news; });
}

bool Route::try_adopt(size_t size_class, Inbox& inbox) const {
  constexpr Word kKept = kQueued | kSeen | kPurged;
  // The release pairs with announce(), and publishes the inbox.
  return update(kAcqRel, [&](Word route) {
           if ((route & ~kKept) != orphan_of(size_class)) return route;
           return address_of(inbox) | (route & kKept) | kLocked;
         }) != 0;
}

void Route::abandon() const {
  const Word orphan = orphan_of(tree_.size_class);
  update(kRelease, [&](Word route) { return orphan | (route & kFlags); });
}

bool Route::try_retire(Word held) const {
  return update(kAcquire, [&](Word route) {
           return (route & (kQueued | kLocked)) == held ? 0 : route;
         }) != 0;
}

void Route::announce() const {
  for (;;) {
    Word seen = 0;
    const bool queued = update(kAcquire, [&](Word route) {
                          seen = route;
                          const bool owned = route != 0 && !(route & kOrphan);
                          return owned ? route | kQueued : route;
                        }) != 0;
    if ((seen & kOrphan) != 0) {
      listed_orphans(seen >> kClassShift)
          .set(granule_number(granule_of(tree_)));
    }
    if (!queued || reinterpret_cast<Inbox*>(seen & ~kFlags)->push(tree_))
      return;
    // The owner has exited, and it changed the route before it closed.
    dequeue();
  }
}

}  // namespace fbf::internal
