// Who hears of a free into a tree, and who may merge it.
//
// Tree::route is zero for a retired tree. Otherwise it holds the address of the
// owner's inbox, or kOrphan and the size class, plus the flags below.
//
// A remote free that fills the remote root calls announce(), which queues the
// tree in the inbox or lists it among the orphans. That may happen long after
// the slot was merged and the tree retired or even made anew. It is harmless:
// the Tree is still there, and an announcement only ever means "look".
//
// No announcement is lost, because whoever changes the route so as to need one
// (by opening, adopting or dequeuing) drains the remote root afterwards. Both
// sides modify that root. If the free comes first, the drain gets its slot; if
// the drain does, the free acquires from it and reads the new route.
//
// kLocked is only ever tried, never waited for. Whoever fails leaves the tree
// alone, and a sweeper announces it again as it unlocks.

#ifndef FBF_LIB_TREES_ROUTE_H_
#define FBF_LIB_TREES_ROUTE_H_

#include <cstddef>
#include <cstdint>

#include "fbf/internal/atomic.h"
#include "fbf/internal/tree.h"
#include "lib/trees/inbox.h"

namespace fbf::internal {

// Each step that takes a flag or the tree is an acquire, and pairs with the
// release that gave it up. That hands over the holder's fields, or for kQueued
// the link.
class Route {
 public:
  // The tree is in an inbox, or on its way there.
  static constexpr Word kQueued = 1;
  // A thread is merging or purging remote slots, or holding an orphan.
  static constexpr Word kLocked = 2;
  static constexpr Word kOrphan = 4;
  // A sweeper found remote slots, and they have not been merged since.
  static constexpr Word kSeen = 8;
  // A sweeper purged pages, so Tree::committed_leaves is out of date.
  static constexpr Word kPurged = 16;

  explicit Route(Tree& tree) : tree_(tree) {}

  // The flags at some recent moment.
  Word peek() const { return tree_.route.load(kRelaxed); }

  // Brings a retired tree to life, locked.
  void open(Inbox& inbox) const {
    tree_.route.store(address_of(inbox) | kLocked, kRelease);
  }

  // Returns the route as it was, or zero if the tree is retired or locked.
  Word try_lock() const;

  // Clears `done` as well, and sets `news`.
  void unlock(Word done, Word news = 0) const;

  // Takes an orphan of this class, locked.
  bool try_adopt(size_t size_class, Inbox& inbox) const;

  // The owner gives the tree up.
  void abandon() const;

  // The holder of an empty tree ends it, unless another thread still needs it.
  // `held` is kLocked if the caller has the lock.
  bool try_retire(Word held) const;

  // For whoever took the tree out of an inbox, once it has read the link. It
  // must then merge the tree or announce it.
  void dequeue() const { tree_.route.fetch_and(~kQueued, kRelease); }

  void announce() const;

 private:
  static constexpr Word kFlags = kCacheLine - 1;
  static constexpr size_t kClassShift = 8;

  static Word address_of(Inbox& inbox) {
    return reinterpret_cast<uintptr_t>(&inbox);
  }
  static Word orphan_of(size_t size_class) {
    return size_class << kClassShift | kOrphan;
  }

  // Replaces the route by change(route) unless that is the same. Returns the
  // route as it was, or zero if nothing changed.
  template <class Change>
  Word update(std::memory_order order, Change change) const;

  Tree& tree_;
};

}  // namespace fbf::internal

#endif  // FBF_LIB_TREES_ROUTE_H_
