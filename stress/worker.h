// The mixed workload: every call of the heaps' API, on every range of sizes,
// with each result checked. It aborts at the first that is wrong.

#ifndef FBF_STRESS_WORKER_H_
#define FBF_STRESS_WORKER_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>

#include "fbf/arena.h"
#include "stress/block.h"
#include "stress/dice.h"
#include "stress/exchange.h"

namespace fbf::stress {

// Used by one thread at a time. It outlives threads, and its blocks with it.
class Worker {
 public:
  struct Habits {
    size_t most_blocks = 4096;  // What it aims to hold at most.
    size_t longest_phase = 16384;
    size_t steps_per_trim = 16384;
    size_t rarity = 8;  // Of each range of sizes, against the one below.
    size_t most_mappings = SIZE_MAX;  // To make in all its life.
    bool makes_giants = true;
  };

  Worker(Dice& dice, Exchange& exchange, Habits habits)
      : dice_(dice), exchange_(exchange), habits_(habits) {}
  Worker(const Worker&) = delete;
  Worker& operator=(const Worker&) = delete;
  ~Worker() { check_and_free(held_); }

  void step();

  // Takes steps until it has done at least this many more operations.
  void run(uint64_t operations);

  // Swaps some of its blocks for those that another worker has left.
  void trade();

  // Whether null and ENOMEM is a right answer, as it is under a memory limit.
  void expect_refusals(bool expected) { refusals_expected_ = expected; }

  const Blocks& blocks() const { return held_; }
  // Each block allocated, resized, moved or freed is one.
  uint64_t operations() const { return operations_; }
  uint64_t refusals() const { return refusals_; }

 private:
  // A stretch of steps that grows or shrinks the heap in one manner.
  struct Phase {
    size_t steps_left = 0;
    size_t target_blocks = 0;
    size_t pull = 0;  // Of 8 steps, how many go toward the target.
    size_t size = 0;  // Of nearly every block; 0 for mixed sizes.
    bool frees_newest = false;
    Arena* arena = nullptr;  // In force during each step.
  };

  void start_phase();
  size_t pick_size();
  const void* pick_hint();
  Block take_block();

  void allocate();
  void allocate_batch();
  void resize();
  void resize(const Block& old, size_t size);
  void make_mapping();
  void move_some();
  void move(Block& block);
  void compact_list();
  void release();
  void release_batch();

  Arena* pick_arena();
  void run_a_query();
  bool can_close(const Arena* arena);

  bool granted(const void* start);
  void keep_new(void* start, size_t size, size_t alignment);
  void keep(void* start, size_t size, size_t alignment);

  Dice& dice_;
  Exchange& exchange_;
  const Habits habits_;
  // It is destroyed now and then, while other workers have its blocks.
  std::optional<Arena> own_arena_;
  Phase phase_;
  Blocks held_;
  std::unique_ptr<Blocks> parcel_ = std::make_unique<Blocks>();
  bool refusals_expected_ = false;
  uint64_t operations_ = 0;
  uint64_t refusals_ = 0;
  size_t mappings_ = 0;
};

}  // namespace fbf::stress

#endif  // FBF_STRESS_WORKER_H_
