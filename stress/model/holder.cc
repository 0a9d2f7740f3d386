#include "stress/model/holder.h"

#include <iterator>

#include "fbf/fbf.h"
#include "lib/heap/process_check.h"
#include "stress/model/checker/checker.h"

namespace fbf::model {
namespace {

void check_invariants() {
  if (const char* broken = internal::broken_process_invariant()) fail(broken);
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

void* Holder::alloc(size_t size) {
  return hold({static_cast<void**>(fbf::alloc(size)), size / sizeof(void*)});
}

void* Holder::alloc_near(size_t size, const void* hint) {
  return hold(
      {static_cast<void**>(fbf::alloc_near(size, hint)), size / sizeof(void*)});
}

void Holder::alloc(size_t size, size_t count) {
  for (; count != 0; --count) alloc(size);
}

void Holder::free(size_t count) {
  for (; count != 0; --count) fbf::free(let_go().start);
}

void audit_heap(std::initializer_list<Holder*> holders) {
  check_invariants();
  size_t held = 0;
  for (const Holder* holder : holders) held += holder->count();
  require(stats().live_blocks == held, "a slot is lost, or free while held");

  for (Holder* holder : holders) holder->free_all();
  for (int thread = 0; thread <= kBystander; ++thread) {
    on_thread(thread, exit_thread);
  }
  trim();
  check_invariants();
  require(stats().committed_bytes == 0, "a free page cannot be given back");
  for (const Holder* holder : holders) {
    for (size_t index = 0; index < holder->end_; ++index) {
      require(!owns(holder->blocks_[index].start), "an empty tree is stranded");
    }
  }
}

}  // namespace fbf::model
