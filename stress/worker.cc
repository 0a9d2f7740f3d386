#include "stress/worker.h"

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstring>
#include <list>
#include <new>

#include "fbf/allocator.h"
#include "fbf/c_api.h"
#include "fbf/compact.h"
#include "fbf/fbf.h"

namespace fbf::stress {
namespace {

constexpr size_t kMaxBatch = 128;
constexpr size_t kMallocAlignment = 16;

size_t promised_alignment(size_t size) {
  size_t alignment = kMallocAlignment;
  while (alignment > 1 && alignment > size) alignment /= 2;
  return alignment;
}

}  // namespace

void Worker::run(uint64_t operations) {
  for (const uint64_t end = operations_ + operations; operations_ < end;)
    step();
}

void Worker::step() {
  if (phase_.steps_left-- == 0) start_phase();
  const Arena::Scope scope(phase_.arena);
  const size_t roll = dice_.below(256);
  const bool below_target = held_.size() < phase_.target_blocks;
  const bool grows = held_.empty() || (roll % 8 < phase_.pull) == below_target;
  if (roll < 237) {
    grows ? allocate() : release();
  } else if (roll < 240) {
    dice_.one_in(16) ? compact_list() : move_some();
  } else if (roll < 242) {
    held_.empty() || below_target ? allocate_batch() : release_batch();
  } else if (roll < 244) {
    trade();
  } else if (roll < 255) {
    held_.empty() ? allocate() : resize();
  } else if (dice_.one_in(habits_.rarity * habits_.rarity / 2)) {
    make_mapping();
  } else if (dice_.one_in(habits_.rarity)) {
    run_a_query();
  } else if (dice_.one_in(habits_.steps_per_trim / 256 + 1)) {
    fbf::trim();
    // It reads every tree while the others change them.
    require(fbf::stats().reserved_bytes != 0 || held_.empty(),
            "blocks are live but nothing is reserved");
  }
}

void Worker::start_phase() {
  phase_.steps_left = dice_.below(habits_.longest_phase);
  phase_.pull = 5 + dice_.below(4);
  phase_.frees_newest = dice_.one_in(3);
  phase_.arena = pick_arena();
  phase_.size = dice_.one_in(2) ? dice_.between_powers(0, 10) : 0;
  phase_.target_blocks = dice_.below(habits_.most_blocks) >> dice_.below(4);
  if (dice_.one_in(2 * habits_.rarity)) {  // Large slots, a few to a tree.
    phase_.size = dice_.between_powers(10, 17);
    phase_.steps_left /= 16;
    phase_.target_blocks = held_.size() + dice_.below(64);
  }
}

// Small slots, large slots and runs.
size_t Worker::pick_size() {
  if (!dice_.one_in(8))
    return phase_.size != 0 ? phase_.size : dice_.below(257);
  const size_t rarity = habits_.rarity;
  if (!dice_.one_in(2 * rarity)) return dice_.between_powers(0, 12);
  if (!dice_.one_in(rarity)) return dice_.between_powers(12, 17);
  if (!dice_.one_in(rarity)) return dice_.between_powers(17, 22);
  return dice_.between_powers(22, 25);
}

// A held block, or any address near one: free, another thread's, or unmapped.
const void* Worker::pick_hint() {
  if (held_.empty()) return dice_.one_in(2) ? this : nullptr;
  auto address =
      reinterpret_cast<uintptr_t>(held_[dice_.below(held_.size())].start());
  if (dice_.one_in(4)) address ^= dice_.between_powers(0, 34);
  return reinterpret_cast<const void*>(address);
}

Block Worker::take_block() {
  if (!phase_.frees_newest) {
    std::swap(held_[dice_.below(held_.size())], held_.back());
  }
  const Block block = held_.back();
  held_.pop_back();
  return block;
}

bool Worker::granted(const void* start) {
  ++operations_;
  if (start != nullptr) return true;
  require(refusals_expected_, "an allocation failed for no reason");
  require(errno == ENOMEM, "a failed allocation did not set ENOMEM");
  errno = 0;
  ++refusals_;
  return false;
}

void Worker::keep(void* start, size_t size, size_t alignment) {
  if (!granted(start)) return;
  require(reinterpret_cast<uintptr_t>(start) % alignment == 0,
          "a block is misaligned", start);
  held_.emplace_back(start, size);
}

void Worker::keep_new(void* start, size_t size, size_t alignment) {
  require(start == nullptr || Arena::of(start) == phase_.arena,
          "a block is not in the arena that is in force", start);
  keep(start, size, alignment);
}

void Worker::allocate() {
  const size_t size = pick_size();
  const size_t call = dice_.below(16);
  if (call < 10)
    return keep_new(fbf::alloc(size), size, promised_alignment(size));
  if (call == 10) return keep_new(fbf_malloc(size), size, kMallocAlignment);
  if (call == 11) {
    void* const start = fbf_calloc(1, size);
    if (start != nullptr) check_zeroed(start, size);
    return keep_new(start, size, kMallocAlignment);
  }
  if (call == 12) {
    return keep_new(fbf::alloc_near(size, pick_hint()), size,
                    promised_alignment(size));
  }
  const size_t rare = habits_.rarity * habits_.rarity;
  const size_t alignment = size_t{1}
                           << dice_.below(dice_.one_in(rare) ? 26 : 8);
  const std::align_val_t step{alignment};
  keep_new(call == 13 ? fbf::alloc_near(size, step, pick_hint())
                      : fbf::alloc(size, step),
           size, alignment);
}

void Worker::allocate_batch() {
  const size_t size = pick_size();
  const size_t wanted =
      std::min(dice_.below(kMaxBatch), 64 * kKiB / (size + 1)) + 1;
  void* starts[kMaxBatch];
  const size_t count = fbf::alloc_batch(size, starts, wanted);
  if (count != wanted) granted(nullptr);
  for (size_t index = 0; index < count; ++index) {
    keep_new(starts[index], size, promised_alignment(size));
  }
}

void Worker::resize() {
  const Block old = take_block();
  // A size near the old one keeps a large block in its range, where it can grow
  // and shrink without a copy.
  const size_t size = dice_.one_in(2) && old.size() < 32 * kMiB
                          ? old.size() / 2 + dice_.below(old.size() + 1)
                          : pick_size();
  resize(old, size);
}

// A block is born as a mapping, or outgrows the largest run or its place. It
// may then change its size as a mapping.
void Worker::make_mapping() {
  if (mappings_++ >= habits_.most_mappings) return;
  const auto above = [&](size_t least) {
    return least + dice_.between_powers(0, 22);
  };
  const size_t way = habits_.makes_giants ? dice_.below(3) : 0;
  const size_t index = held_.size();
  const size_t size = above(way == 2 ? kGiantSize : 16 * kMiB);
  keep(fbf::alloc(size), size, kMallocAlignment);
  if (held_.size() == index) return;
  if (way == 0) {  // Too large for most gaps, so it is likely to be in the way.
    keep(fbf::alloc(8 * kMiB), 8 * kMiB, kMallocAlignment);
    std::swap(held_[index], held_.back());
  }
  const auto resize_newest = [&](size_t new_size) {
    const Block old = held_.back();
    held_.pop_back();
    resize(old, new_size);
  };
  if (way != 2) resize_newest(above(way == 1 ? kGiantSize : 21 * kMiB));
  if (!dice_.one_in(4)) resize_newest(above(16 * kMiB));
}

void Worker::resize(const Block& old, size_t size) {
  old.check();
  const Arena* const home = Arena::of(old.start());
  void* const start = fbf::realloc(old.start(), size);
  if (start == nullptr) {
    held_.push_back(old);
  } else {
    old.check_copy(start, size);
    require(can_close(home) || Arena::of(start) == home,
            "realloc() changed the arena", start);
  }
  keep(start, size, promised_alignment(size));
}

void Worker::move_some() {
  for (size_t count = std::min(dice_.below(16), held_.size()); count != 0;
       --count) {
    move(held_[dice_.below(held_.size())]);
  }
}

void Worker::move(Block& block) {
  char* const old = block.start();
  const size_t usable = fbf::usable_size(old);
  const Arena* const home = Arena::of(old);
  void* start = old;
  if (dice_.one_in(2)) {
    start = fbf::relocate(old);
  } else if (void* const replacement = fbf::alloc_replacement(old)) {
    start = std::memcpy(replacement, old, usable);
    block.check_and_free();
  }
  block = block.moved_to(start);
  block.check();
  if (start == old) return;
  ++operations_;
  require(fbf::usable_size(start) == usable, "a move changed a size", start);
  require(can_close(home) || Arena::of(start) == home,
          "a move changed the arena", start);
  // Whatever was asked for divides both.
  const uintptr_t both = reinterpret_cast<uintptr_t>(old) | usable | 64 * kKiB;
  require(reinterpret_cast<uintptr_t>(start) % (both & -both) == 0,
          "a moved block is misaligned", start);
}

// Its nodes share their size with some of the blocks.
void Worker::compact_list() {
  using Item = std::array<size_t, 2>;
  std::list<Item, fbf::allocator<Item>> list;
  size_t count = 0;
  try {
    for (const size_t end = dice_.below(kMaxBatch); count < end; ++count) {
      list.push_front({count, ~count});
    }
    fbf::compact(list);
  } catch (const std::bad_alloc&) {
    require(refusals_expected_, "a container was refused for no reason");
    errno = 0;
  }
  require(list.size() == count, "compact() changed the size of a list");
  for (const Item& item : list) {
    --count;
    require(item == Item{count, ~count}, "compact() changed a list", &item);
  }
}

void Worker::release() {
  const Block block = take_block();
  block.check();
  ++operations_;
  const size_t call = dice_.below(8);
  if (call < 4) return fbf::free(block.start());
  if (call < 7) return fbf::free(block.start(), block.size());
  const size_t usable = fbf::usable_size(block.start());
  require(usable >= block.size() && usable != 0, "a block is too small",
          block.start());
  require(fbf::owns(block.start() + usable - 1), "a live byte is not owned",
          block.start());
  block.start()[usable - 1] ^= 1;  // A neighbour shows it if this is not ours.
  fbf_free(block.start());
}

void Worker::release_batch() {
  void* starts[kMaxBatch];
  const size_t count = std::min(dice_.below(kMaxBatch) + 1, held_.size());
  for (size_t index = 0; index < count; ++index) {
    const Block block = take_block();
    block.check();
    starts[index] = block.start();
  }
  fbf::free_batch(starts, count);
  operations_ += count;
}

void Worker::trade() {
  size_t count = std::min(dice_.below(kMaxBatch), held_.size());
  while (count-- != 0) parcel_->push_back(take_block());
  exchange_.swap(dice_.below(exchange_.places()), parcel_);
  held_.insert(held_.end(), parcel_->begin(), parcel_->end());
  parcel_->clear();
}

}  // namespace fbf::stress
