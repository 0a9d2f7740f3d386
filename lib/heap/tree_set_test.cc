#include "lib/heap/tree_set.h"

#include <algorithm>
#include <random>
#include <set>
#include <vector>

#include "gtest/gtest.h"

namespace fbf::internal {
namespace {

TEST(TreeSet, AgreesWithAnOrderedSet) {
  std::vector<Tree> trees(300);
  TreeSet set = {};
  std::set<Tree*> model;
  std::mt19937 random(1);
  for (int step = 0; step < 20000; ++step) {
    Tree& tree = trees[random() % trees.size()];
    ASSERT_EQ(set.contains(tree), model.count(&tree) == 1);
    if (model.insert(&tree).second) {
      set.insert(tree);
    } else {
      model.erase(&tree);
      set.erase(tree);
    }
    ASSERT_EQ(set.size(), model.size());
    ASSERT_EQ(set.lowest(), model.empty() ? nullptr : *model.begin());
  }
}

// NOLINTNEXTLINE(misc-no-recursion)
int height(const Tree* tree) {
  return tree == nullptr
             ? 0
             : 1 + std::max(height(tree->left), height(tree->right));
}

TEST(TreeSet, StaysShallowOnEvenlySpacedTrees) {
  std::vector<Tree> trees(4096);
  TreeSet set = {};
  for (Tree& tree : trees) set.insert(tree);
  for (const Tree& tree : trees) ASSERT_LE(height(&tree), 4 * 12);
}

}  // namespace
}  // namespace fbf::internal
