#include "stress/block.h"

#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "fbf/c_api.h"
#include "fbf/fbf.h"

namespace fbf::stress {
namespace {

constexpr size_t kPage = 4 * kKiB;
constexpr size_t kStripe = 64;
constexpr size_t kWord = sizeof(uint64_t);

// Written by each thread once. Relaxed: it only deals out numbers.
std::atomic<uint64_t> threads_seen{0};

uint64_t next_pattern() {
  thread_local uint64_t serial = 0;
  if (serial == 0) {
    serial = threads_seen.fetch_add(1, std::memory_order_relaxed) << 36;
  }
  // Both steps are one to one, and spread the serial over every byte.
  const uint64_t mixed = ++serial * 0x9e3779b97f4a7c15;
  return mixed ^ mixed >> 32;
}

// Calls visit(from, to) for each covered range. `from` is a multiple of kWord.
template <class Visit>
void for_each_stripe(size_t size, bool whole, Visit visit) {
  if (size <= (whole ? 32 * kMiB : kPage)) return visit(0, size);
  visit(0, kPage);
  const size_t stride = (size / 16 / kPage + 1) * kPage;
  for (size_t from = stride; from < size; from += stride) {
    visit(from, std::min(from + kStripe, size));
  }
  visit((size - kStripe) / kWord * kWord, size);
}

bool is_whole(uint64_t pattern) { return pattern % 256 == 0; }

char byte_of(uint64_t pattern, size_t offset) {
  return static_cast<char>(pattern >> (offset % kWord * 8));
}

bool matches(const void* start, size_t from, size_t to, uint64_t pattern) {
  const char* const bytes = static_cast<const char*>(start);
  uint64_t wrong = 0;
  for (; from + kWord <= to; from += kWord) {
    uint64_t word = 0;
    std::memcpy(&word, bytes + from, kWord);
    wrong |= word ^ pattern;
  }
  for (; from < to; ++from) wrong |= bytes[from] ^ byte_of(pattern, from);
  return wrong == 0;
}

}  // namespace

void fail(const char* what, const void* address) {
  std::fflush(stdout);
  if (address == nullptr) {
    std::fprintf(stderr, "FAILED: %s\n", what);
  } else {
    std::fprintf(stderr, "FAILED: %s, at %p\n", what, address);
  }
  std::abort();
}

Block::Block(void* start, size_t size)
    : start_(static_cast<char*>(start)), size_(size), pattern_(next_pattern()) {
  const auto write = [bytes = start_, pattern = pattern_](size_t from,
                                                          size_t to) {
    for (; from + kWord <= to; from += kWord) {
      std::memcpy(bytes + from, &pattern, kWord);
    }
    for (; from < to; ++from) bytes[from] = byte_of(pattern, from);
  };
  for_each_stripe(size_, is_whole(pattern_), write);
}

void Block::check_copy(const void* copy, size_t bytes) const {
  for_each_stripe(size_, is_whole(pattern_), [&](size_t from, size_t to) {
    require(matches(copy, from, std::min(to, bytes), pattern_),
            "a live block has changed", copy);
  });
}

void Block::check_and_free() const {
  check();
  fbf::free(start_);
}

Block make_block(size_t size) {
  void* const start = fbf::alloc(size);
  require(start != nullptr, "out of memory");
  return {start, size};
}

Blocks make_blocks(size_t size, size_t count) {
  Blocks blocks(count);
  for (Block& block : blocks) block = make_block(size);
  return blocks;
}

void* alloc_aligned(size_t size) {
  return fbf::alloc(size, std::align_val_t{static_cast<size_t>(getpagesize())});
}

Block make_aligned_block(size_t size) {
  void* const start = alloc_aligned(size);
  require(start != nullptr, "out of memory");
  return {start, size};
}

Blocks make_aligned_blocks(size_t size, size_t count) {
  Blocks blocks(count);
  for (Block& block : blocks) block = make_aligned_block(size);
  return blocks;
}

Block make_filled_block(size_t size) {
  void* const start = fbf::alloc(size);
  require(start != nullptr, "out of memory");
  return {std::memset(start, 1, size), size};
}

Block make_grown_block(size_t size) {
  void* start = alloc_aligned(16 * kMiB);
  for (const size_t step : {kGiantSize, size}) {
    start = fbf::realloc(start, step);
    require(start != nullptr, "out of memory");
  }
  return {start, size};
}

size_t usable_region_bytes(size_t regions) {
  constexpr size_t kRun = 4 * kMiB;
  const auto region_of = [](const void* block) {
    return reinterpret_cast<uintptr_t>(block) / internal::kRegionBytes;
  };
  void* const probe = alloc(1);
  const uintptr_t first = region_of(probe);
  fbf::free(probe);
  trim();
  std::vector<void*> runs;
  do {
    runs.push_back(fbf_calloc(kRun, 1));
    require(runs.back() != nullptr, "out of memory");
  } while (region_of(runs.back()) - first < regions);
  free_batch(runs.data(), runs.size());
  trim();
  return (runs.size() - 1) * kRun;
}

void check_and_free(Blocks& blocks) {
  for (const Block& block : blocks) block.check_and_free();
  blocks = Blocks();
}

void check_zeroed(const void* start, size_t size) {
  for_each_stripe(size, false, [&](size_t from, size_t to) {
    require(matches(start, from, to, 0), "a zeroed block is not zero", start);
  });
}

}  // namespace fbf::stress
