// Blocks that carry a pattern of their own. A block that is handed out twice,
// or purged or written while it is live, no longer has its pattern.

#ifndef FBF_STRESS_BLOCK_H_
#define FBF_STRESS_BLOCK_H_

#include <cstddef>
#include <cstdint>
#include <vector>

namespace fbf::stress {

constexpr size_t kKiB = size_t{1} << 10;
constexpr size_t kMiB = size_t{1} << 20;

// Too large for a run, so such a block is a mapping.
constexpr size_t kGiantSize = 257 * kMiB;

// Prints one line and aborts.
[[noreturn]] void fail(const char* what, const void* address = nullptr);

inline void require(bool holds, const char* otherwise,
                    const void* address = nullptr) {
  if (!holds) fail(otherwise, address);
}

// Up to 4 KiB the pattern covers every byte, and so it does in one of 256
// blocks up to 32 MiB. Page faults are slow, so the others have it on their
// first 4 KiB, their end, and at most 16 places between.
class Block {
 public:
  Block() = default;

  // Writes a pattern that no other block of the process has had.
  Block(void* start, size_t size);

  char* start() const { return start_; }
  size_t size() const { return size_; }

  // The same block, once its bytes have been moved.
  Block moved_to(void* start) const {
    Block moved = *this;
    moved.start_ = static_cast<char*>(start);
    return moved;
  }

  // Each aborts if the pattern is gone.
  void check() const { check_copy(start_, size_); }
  void check_copy(const void* copy, size_t bytes) const;
  void check_and_free() const;

 private:
  char* start_ = nullptr;
  size_t size_ = 0;
  uint64_t pattern_ = 0;
};

using Blocks = std::vector<Block>;

// These two abort if there is no memory.
Block make_block(size_t size);
Blocks make_blocks(size_t size, size_t count);

// The same, but aligned to a page. Such blocks are not staggered, so those of
// whole pages share none and waste none.
void* alloc_aligned(size_t size);  // Null if there is no memory.
Block make_aligned_block(size_t size);
Blocks make_aligned_blocks(size_t size, size_t count);

// Every page of it is resident.
Block make_filled_block(size_t size);

// A block of 16 MiB or more that realloc() has moved from a run to a mapping.
// It is aligned to a page.
Block make_grown_block(size_t size);

// How much of the heap's first `regions` GiB of address space new runs can use.
// It finds out by filling that with untouched ones, which it then frees.
size_t usable_region_bytes(size_t regions);

// Leaves `blocks` empty.
void check_and_free(Blocks& blocks);

// Aborts unless the bytes that a pattern may cover are zero.
void check_zeroed(const void* start, size_t size);

}  // namespace fbf::stress

#endif  // FBF_STRESS_BLOCK_H_
