// The trees of a heap into which other threads have freed.

#ifndef FBF_LIB_TREES_INBOX_H_
#define FBF_LIB_TREES_INBOX_H_

#include "fbf/internal/atomic.h"
#include "fbf/internal/tree.h"

namespace fbf::internal {

// A stack that anyone pushes on and its heap takes whole, so that it has no ABA
// problem. It outlives its threads, and is closed while it has none.
class alignas(kCacheLine) Inbox {
 public:
  bool has_mail() const { return head_.load(kRelaxed) != nullptr; }

  // Fails if the inbox is closed. The caller has set the tree's kQueued.
  bool push(Tree& tree) {
    Tree* head = head_.load(kRelaxed);
    do {
      if (head == closed()) return false;
      tree.next_in_inbox = head;
    } while (!head_.compare_exchange_weak(head, &tree, kRelease, kRelaxed));
    return true;
  }

  // Both return a list linked through Tree::next_in_inbox.
  Tree* take_all() { return head_.exchange(nullptr, kAcquire); }
  Tree* close() { return head_.exchange(closed(), kAcquire); }

  void reopen() { head_.store(nullptr, kRelaxed); }

 private:
  Tree* closed() { return reinterpret_cast<Tree*>(this); }

  // Written by any thread. The release in push() pairs with the acquires that
  // take the list, and publishes the links.
  Atomic<Tree*> head_{nullptr};
};

}  // namespace fbf::internal

#endif  // FBF_LIB_TREES_INBOX_H_
