#include "stress/model/holder.h"

#include <algorithm>
#include <cstdint>
#include <iterator>

#include "fbf/compact.h"
#include "fbf/fbf.h"
#include "lib/inspect/process_check.h"
#include "lib/space/address_map.h"
#include "lib/sweep/sweep.h"
#include "lib/trees/slots.h"
#include "lib/trees/tree_space.h"
#include "stress/model/checker/checker.h"
#include "stress/model/steps.h"

namespace fbf::model {
namespace {

void check_invariants() {
  if (const char* broken = internal::broken_process_invariant()) fail(broken);
}

template <class Visit>
void for_each_tree(Visit visit) {
  internal::for_each_occupant([&](char* start, internal::Occupant occupant) {
    if (occupant.kind() == internal::Occupant::kTree) {
      visit(internal::tree_at(start));
    }
  });
}

void require_free_slots_are_merged() {
  for_each_tree([](const internal::Tree& tree) {
    const size_t live = internal::count_live_slots(tree.marks, tree.slots);
    require(live + internal::measure_room(tree).slots == tree.slots,
            "the sweeps miss a free slot");
  });
}

}  // namespace

void Holder::Block::stamp(const void* mark) const {
  start[0] = start[words - 1] = const_cast<void*>(mark);
}

bool Holder::Block::has_stamp(const void* mark) const {
  return start[0] == mark && start[words - 1] == mark;
}

void* Holder::hold(Block block) {
  require(block.start != nullptr, "an allocation failed");
  require(end_ < std::size(blocks_), "the scenario holds too many blocks");
  block.stamp(&blocks_[end_]);
  blocks_[end_++] = block;
  return block.start;
}

Holder::Block Holder::let_go() {
  require(count() != 0, "the scenario frees more than it holds");
  const Block& block = blocks_[first_++];
  require(block.has_stamp(&block), "a live block was handed out or purged");
  block.stamp(nullptr);
  return block;
}

void* Holder::alloc(size_t size) { return alloc_aligned(size, kEven); }

void* Holder::alloc_aligned(size_t size, std::align_val_t alignment) {
  return hold(
      {static_cast<void**>(fbf::alloc(size, alignment)), size / sizeof(void*)});
}

void* Holder::alloc_near(size_t size, const void* hint) {
  return hold({static_cast<void**>(fbf::alloc_near(size, kEven, hint)),
               size / sizeof(void*)});
}

void Holder::alloc(size_t size, size_t count) {
  for (; count != 0; --count) alloc(size);
}

void Holder::realloc(size_t size) {
  hold({static_cast<void**>(fbf::realloc(let_go().start, size)),
        size / sizeof(void*)});
}

bool Holder::relocate() {
  const Block old = let_go();
  auto* const fresh = static_cast<void**>(alloc_replacement(old.start));
  hold({fresh != nullptr ? fresh : old.start, old.words});
  if (fresh != nullptr) fbf::free(old.start);
  return fresh != nullptr;
}

void Holder::free(size_t count) {
  for (; count != 0; --count) fbf::free(let_go().start);
}

size_t Holder::bytes_of_live_pages(std::initializer_list<Holder*> holders) {
  const void* blocks[kMaxThreads * kMostBlocks];
  size_t count = 0;
  for (const Holder* holder : holders) {
    for (size_t index = holder->first_; index < holder->end_; ++index) {
      blocks[count++] = holder->blocks_[index].start;
    }
  }
  std::sort(blocks, blocks + count);
  size_t bytes = 0;
  uintptr_t end = 0;
  for (size_t index = 0; index < count; ++index) {
    const auto start = reinterpret_cast<uintptr_t>(blocks[index]);
    const uintptr_t from = std::max(end, internal::round_down(start, kPage));
    end = internal::round_up(start + usable_size(blocks[index]), kPage);
    bytes += end - from;
  }
  return bytes;
}

void require_room_is_known() {
  for_each_tree([](const internal::Tree& tree) {
    const internal::RoomNode& owner = *tree.owner.load(internal::kRelaxed);
    require(internal::measure_room(tree).freed_slots == 0 ||
                internal::RoomSet::has(owner, tree),
            "an owner does not know of its room");
  });
}

void settle() {
  using internal::Controller;
  // A stale reading may leave a reserve, which has first to run out.
  uint64_t left = 8;
  if (internal::controller.reserve() != 0)
    left += 2 * Controller::kMemoryMs / Controller::kDefaultDelayMs;
  for (; sweep_is_pending(); --left) {
    require(left != 0, "the sweeps never stop");
    sweep();
  }
}

void audit_heap(std::initializer_list<Holder*> holders) {
  check_invariants();
  size_t held = 0;
  for (const Holder* holder : holders) held += holder->count();
  require(stats().live_blocks == held, "a slot is lost, or free while held");

  settle();
  require(committed_bytes() == Holder::bytes_of_live_pages(holders),
          "the sweeps miss a free page");
  require_free_slots_are_merged();
  require_room_is_known();

  for (Holder* holder : holders) holder->free_all();
  for (int thread = 0; thread <= kBystander; ++thread) {
    on_thread(thread, exit_thread);
  }
  trim();
  check_invariants();
  require(committed_bytes() == 0, "a free page cannot be given back");
  for (const Holder* holder : holders) {
    for (size_t index = 0; index < holder->end_; ++index) {
      require(!owns(holder->blocks_[index].start), "an empty tree is stranded");
    }
  }
}

}  // namespace fbf::model
