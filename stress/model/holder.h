// The blocks that one thread of a scenario holds.

#ifndef FBF_STRESS_MODEL_HOLDER_H_
#define FBF_STRESS_MODEL_HOLDER_H_

#include <cstddef>
#include <initializer_list>
#include <new>

namespace fbf::model {

// Stamps each block at both ends while it is held. So a block with two owners,
// or one that is purged while live, loses its stamp, and a hand-over without
// happens-before is a data race.
class Holder {
 public:
  void* alloc(size_t size);  // Aligned to kEven.
  void* alloc_aligned(size_t size, std::align_val_t alignment);
  void* alloc_near(size_t size, const void* hint);
  void alloc(size_t size, size_t count);

  // Moves or resizes the oldest block, which becomes the newest.
  void realloc(size_t size);

  // Offers the oldest block a better slot. It becomes the newest. Returns
  // whether it moved.
  bool relocate();

  // Frees the oldest blocks.
  void free(size_t count = 1);

  // For a caller that will free them all by other means.
  void forget_all() {
    while (count() != 0) let_go();
  }

  void free_all() { free(count()); }
  void* oldest() const { return blocks_[first_].start; }
  size_t count() const { return end_ - first_; }

 private:
  friend void audit_heap(std::initializer_list<Holder*> holders);

  static constexpr size_t kMostBlocks = 160;

  static size_t bytes_of_live_pages(std::initializer_list<Holder*> holders);

  struct Block {
    void stamp(const void* mark) const;
    bool has_stamp(const void* mark) const;

    void** start;
    size_t words;
  };

  void* hold(Block block);
  Block let_go();

  Block blocks_[kMostBlocks] = {};
  size_t first_ = 0;
  size_t end_ = 0;
};

// The rest is for a quiet moment.

// Checks the library's invariants and that exactly these blocks are live. Then
// lets time pass: sweeps alone must give back every page that has no live
// block, merge every free slot, tell each owner of its room, and stop. Last it
// frees the blocks and ends every thread, after which a trim must get back
// every tree and page.
void audit_heap(std::initializer_list<Holder*> holders);

// Checks that each tree with a freed and merged slot is in its owner's set.
void require_room_is_known();

// Sweeps until no more are due.
void settle();

}  // namespace fbf::model

#endif  // FBF_STRESS_MODEL_HOLDER_H_
