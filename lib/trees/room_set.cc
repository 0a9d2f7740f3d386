#include "lib/trees/room_set.h"

#include <utility>

namespace fbf::internal {
namespace {

constexpr size_t kNodesPerCollection = 256;

RoomNode& make_node(size_t height, size_t key, char*& spare) {
  auto& node = *reinterpret_cast<RoomNode*>(
      std::exchange(spare, spare + sizeof(RoomNode)));
  node.key = static_cast<uint32_t>(key);
  node.height = static_cast<uint16_t>(height);
  if (height != 0) {
    node.children = reinterpret_cast<RoomNode**>(
        std::exchange(spare, spare + RoomNode::kFanOut * sizeof(RoomNode*)));
  }
  return node;
}

size_t key_at(size_t height, size_t chunk) {
  return chunk >> (RoomNode::kFanShift * height);
}

void link(RoomNode& parent, RoomNode& child) {
  parent.children[child.index_in_parent()] = &child;
  child.parent.store(&parent, kRelease);
}

// NOLINTNEXTLINE(misc-no-recursion): no deeper than the set.
void collect_below(RoomNode& node, size_t& nodes_left) {
  --nodes_left;
  Word announced = node.announced.exchange(0, kAcquire);
  if (node.height == 0) {
    if (announced != 0) node.insert(lowest_bit(announced));
    node.known |= announced;
    node.to_merge |= announced;
    return;
  }
  for (; announced != 0; announced &= announced - 1) {
    const size_t index = lowest_bit(announced);
    nodes_left == 0 ? node.announce(index)
                    : collect_below(*node.children[index], nodes_left);
  }
}

// NOLINTNEXTLINE(misc-no-recursion): no deeper than the set.
void visit_below(RoomNode& node, size_t& left,
                 void (*visit)(Tree&, const RoomNode&)) {
  for (Word known = node.known; known != 0 && left != 0; known &= known - 1) {
    if (node.height != 0) {
      visit_below(*node.children[lowest_bit(known)], left, visit);
      continue;
    }
    --left;
    Tree& tree = node.trees[lowest_bit(known)];
    if (tree.owner.load(kRelaxed) == &node) visit(tree, node);
  }
}

}  // namespace

RoomNode& RoomSet::leaf_for(size_t chunk, Tree* trees, Bin& bin,
                            size_t size_class, char*& spare) {
  const auto make = [&](size_t height) -> RoomNode& {
    RoomNode& node = make_node(height, key_at(height, chunk), spare);
    if (height == 0) {
      node.trees = trees;
      node.bin = &bin;
      node.size_class = static_cast<uint16_t>(size_class);
    }
    return node;
  };
  if (root_ == nullptr) root_ = &make(0);
  while (root_->key != key_at(root_->height, chunk)) {
    RoomNode& old = *root_;
    root_ = &make_node(old.height + 1, key_at(1, old.key), spare);
    link(*root_, old);
    if (old.known != 0) root_->insert(old.index_in_parent());
    // An announcement that comes after this modification sees the parent.
    if (old.announced.fetch_or(0, kRelease) != 0) {
      root_->announce(old.index_in_parent());
    }
  }
  RoomNode* node = root_;
  while (node->height != 0) {
    const size_t index = key_at(node->height - 1, chunk) % RoomNode::kFanOut;
    if (node->children[index] == nullptr) link(*node, make(node->height - 1));
    node = node->children[index];
  }
  return *node;
}

void RoomSet::collect() {
  size_t nodes_left = kNodesPerCollection;
  collect_below(*root_, nodes_left);
}

void RoomSet::for_lowest(size_t most,
                         void (*visit)(Tree&, const RoomNode&)) const {
  if (root_ != nullptr) visit_below(*root_, most, visit);
}

bool RoomSet::has(const RoomNode& leaf, const Tree& tree) {
  bool known = true;
  bool announced = true;
  size_t index = leaf.index_of(tree);
  for (const RoomNode* node = &leaf; node != nullptr;
       index = node->index_in_parent(), node = node->parent.load(kRelaxed)) {
    known = known && (node->known & bit(index)) != 0;
    announced = announced && (node->announced.load(kRelaxed) & bit(index)) != 0;
  }
  return known || announced;
}

}  // namespace fbf::internal
