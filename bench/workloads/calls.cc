// The calls other than malloc() and free(), each in a loop of its own.

#include <malloc.h>

#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <new>

#include "bench/common/block.h"
#include "bench/common/malloc_heap.h"
#include "bench/workloads/workload.h"

namespace fbf::bench {
namespace {

// Keeps the compiler from knowing a value, and so from dropping a call.
template <class T>
T unknown(T value) {
  asm volatile("" : "+r"(value));
  return value;
}

// Times `call`, which returns its part of the checksum.
template <class Call>
Result repeat(size_t count, Call call) {
  uint64_t checksum = 0;
  const Nanoseconds time = time_of([&] {
    uint64_t sum = 0;
    for (size_t turn = 0; turn < count; ++turn) sum += call();
    checksum = sum;
  });
  return timed_result(checksum, time, count);
}

uint64_t is_aligned(void* block, size_t alignment) {
  return reinterpret_cast<uintptr_t>(unknown(block)) % alignment == 0 ? 1 : 0;
}

Result call_realloc(const Options& options) {
  return repeat(options.scaled(500'000), [] {
    char* block = or_die(std::realloc(unknown<void*>(nullptr), 16));
    *block = 1;
    for (size_t size = 24; size <= 1024; size += size / 2)
      block = or_die(std::realloc(block, size));
    const auto first = static_cast<uint8_t>(*block);
    std::free(block);
    return first;
  });
}

Result call_free_null(const Options& options) {
  return repeat(options.scaled(30'000'000), [] {
    std::free(unknown<void*>(nullptr));
    return 1;
  });
}

Result call_calloc(const Options& options) {
  return repeat(options.scaled(8'000'000), [&] {
    char* const block = unknown(or_die(std::calloc(1, options.block_size)));
    const auto was_zero = static_cast<uint64_t>(*block == 0);
    *block = 1;
    std::free(unknown(block));
    return was_zero;
  });
}

Result call_usable_size(const Options& options) {
  char* const block = new_block<MallocHeap>(options.block_size, 0);
  const Result result = repeat(options.scaled(30'000'000), [&] {
    return malloc_usable_size(unknown(block)) >= options.block_size ? 1 : 0;
  });
  std::free(block);
  return result;
}

Result call_memalign(const Options& options) {
  return repeat(options.scaled(8'000'000), [] {
    void* block = nullptr;
    if (posix_memalign(&block, unknown(64), unknown(100)) != 0) or_die(nullptr);
    const uint64_t aligned = is_aligned(block, 64);
    std::free(block);
    return aligned;
  });
}

Result call_aligned_new(const Options& options) {
  return repeat(options.scaled(8'000'000), [] {
    constexpr std::align_val_t kAlignment{64};
    void* const block = operator new(unknown(192), kAlignment);
    const uint64_t aligned = is_aligned(block, 64);
    operator delete(block, 192, kAlignment);
    return aligned;
  });
}

Result call_sized_delete(const Options& options) {
  return repeat(options.scaled(12'000'000), [&] {
    void* const block = operator new(options.block_size);
    const uint64_t aligned = is_aligned(block, 8);
    operator delete(block, options.block_size);
    return aligned;
  });
}

template <size_t kSize, size_t kCount = 500'000>
Result call_untouched(const Options& options) {
  return repeat(options.scaled(kCount), [] {
    void* const block = or_die(std::malloc(unknown(kSize)));
    const uint64_t aligned = is_aligned(block, 16);
    std::free(block);
    return aligned;
  });
}

const Registration kCalls{
    {"call_realloc", Kind::kSerial, call_realloc,
     "Grow a block from nothing to 913 bytes in eleven calls, and free it"},
    {"call_free_null", Kind::kSerial, call_free_null, "free(NULL)"},
    {"call_calloc", Kind::kSerial, call_calloc, "calloc and free one block"},
    {"call_usable_size", Kind::kSerial, call_usable_size, "malloc_usable_size"},
    {"call_memalign", Kind::kSerial, call_memalign,
     "posix_memalign 100 bytes to 64, and free them"},
    {"call_aligned_new", Kind::kSerial, call_aligned_new,
     "Aligned new, and sized and aligned delete"},
    {"call_sized_delete", Kind::kSerial, call_sized_delete,
     "new, and sized delete"},
    {"call_untouched_100", Kind::kSerial, call_untouched<100'000>,
     "Allocate and free 100 KB without touching them"},
    {"call_untouched_200", Kind::kSerial, call_untouched<200'000>,
     "The same with 200 KB"},
    {"call_untouched_400", Kind::kSerial, call_untouched<400'000>,
     "The same with 400 KB"},
    {"call_untouched_2000", Kind::kSerial, call_untouched<2'000'000>,
     "The same with 2 MB"},
    {"call_untouched_20000", Kind::kSerial, call_untouched<20'000'000, 50'000>,
     "The same with 20 MB"},
};

}  // namespace
}  // namespace fbf::bench
