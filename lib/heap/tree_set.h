// The trees of one thread and size that have room, in address order.

#ifndef FBF_LIB_HEAP_TREE_SET_H_
#define FBF_LIB_HEAP_TREE_SET_H_

#include <cstddef>
#include <cstdint>

#include "fbf/internal/tree.h"

namespace fbf::internal {

// A treap through Tree::left and Tree::right, ordered by the trees' addresses
// and balanced by a hash of them. Unlike a bit tree it needs no memory of its
// own, so that a free can never fail and an idle size costs a thread nothing.
// All zeros is an empty set.
class TreeSet {
 public:
  size_t size() const { return size_; }
  Tree* lowest() const { return lowest_; }

  void insert(Tree& tree) {
    Tree** link = &root_;
    while (*link != nullptr && rank(**link) > rank(tree)) {
      link = toward(**link, tree);
    }
    split(*link, tree);
    *link = &tree;
    if (lowest_ == nullptr || below(tree, *lowest_)) lowest_ = &tree;
    ++size_;
  }

  void erase(Tree& tree) {
    Tree** link = &root_;
    while (*link != &tree) link = toward(**link, tree);
    join(tree.left, tree.right, link);
    if (lowest_ == &tree) {
      lowest_ = root_;
      while (lowest_ != nullptr && lowest_->left != nullptr) {
        lowest_ = lowest_->left;
      }
    }
    --size_;
  }

  bool contains(const Tree& tree) const {
    Tree* node = root_;
    while (node != nullptr && node != &tree) node = *toward(*node, tree);
    return node != nullptr;
  }

 private:
  // Descriptors lie in the same order as their slots.
  static uintptr_t key(const Tree& tree) {
    return reinterpret_cast<uintptr_t>(&tree);
  }
  static bool below(const Tree& a, const Tree& b) { return key(a) < key(b); }

  // Two rounds, since one multiply leaves evenly spaced keys in a pattern.
  static uint64_t rank(const Tree& tree) {
    constexpr uint64_t kGoldenRatio = 0x9e3779b97f4a7c15;
    const uint64_t mixed = key(tree) * kGoldenRatio;
    return (mixed ^ mixed >> 32) * kGoldenRatio;
  }

  static Tree** toward(Tree& node, const Tree& target) {
    return below(target, node) ? &node.left : &node.right;
  }

  // Deals the nodes under `node` to the two sides of `pivot`.
  static void split(Tree* node, Tree& pivot) {
    Tree** lower = &pivot.left;
    Tree** higher = &pivot.right;
    while (node != nullptr) {
      Tree**& side = below(*node, pivot) ? lower : higher;
      *side = node;
      side = toward(*node, pivot);
      node = *side;
    }
    *lower = nullptr;
    *higher = nullptr;
  }

  static void join(Tree* lower, Tree* higher, Tree** link) {
    while (lower != nullptr && higher != nullptr) {
      if (rank(*lower) > rank(*higher)) {
        *link = lower;
        link = &lower->right;
        lower = *link;
      } else {
        *link = higher;
        link = &higher->left;
        higher = *link;
      }
    }
    *link = lower != nullptr ? lower : higher;
  }

  Tree* root_;
  Tree* lowest_;
  size_t size_;
};

}  // namespace fbf::internal

#endif  // FBF_LIB_HEAP_TREE_SET_H_
