#ifndef FBF_BENCH_COMMON_BLOCK_H_
#define FBF_BENCH_COMMON_BLOCK_H_

#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "bench/common/stopwatch.h"

namespace fbf::bench {

// A block starts with a tag that is summed into a checksum before the block is
// freed. An allocator that hands out the same bytes twice changes the sum.
inline constexpr size_t kMinBlockSize = sizeof(uint64_t);

inline char* or_die(void* block) {
  if (block == nullptr) {
    std::perror("allocation failed");
    std::abort();
  }
  return static_cast<char*>(block);
}

// Writes to every page of block[from, size), and to its last byte.
inline void touch(char* block, size_t from, size_t size) {
  // A line short of a page, so that the writes spread over the cache's sets.
  constexpr size_t kStride = 4096 - 64;
  for (size_t at = from + kStride; at < size; at += kStride) block[at] = 1;
  block[size - 1] = 1;
}

inline uint64_t tag_of(const char* block) {
  uint64_t tag = 0;
  std::memcpy(&tag, block, sizeof tag);
  return tag;
}

template <class Heap>
[[gnu::always_inline]] inline char* new_block(size_t size, uint64_t tag) {
  char* block = or_die(Heap::alloc(size));
  touch(block, 0, size);
  std::memcpy(block, &tag, sizeof tag);
  keep(block);
  return block;
}

// Returns the block's tag.
template <class Heap>
[[gnu::always_inline]] inline uint64_t delete_block(char* block) {
  const uint64_t tag = tag_of(block);
  Heap::free(block);
  return tag;
}

// Allocates, writes, reads and frees one block, `count` times. The size is a
// run-time value for every allocator. Returns the checksum.
template <class Heap>
[[gnu::noinline]] uint64_t alloc_free_pairs(size_t size, size_t count) {
  uint64_t checksum = 0;
  for (size_t i = 0; i < count; ++i) {
    asm("" : "+r"(size));  // Or an inline size class would leave the loop.
    checksum += delete_block<Heap>(new_block<Heap>(size, i));
  }
  return checksum;
}

}  // namespace fbf::bench

#endif  // FBF_BENCH_COMMON_BLOCK_H_
