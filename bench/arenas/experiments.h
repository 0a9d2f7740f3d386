// What is measured of each contender. Every function returns one figure.

#ifndef FBF_BENCH_ARENAS_EXPERIMENTS_H_
#define FBF_BENCH_ARENAS_EXPERIMENTS_H_

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <optional>

#include "bench/common/block.h"
#include "bench/common/crew.h"
#include "bench/common/stopwatch.h"
#include "bench/common/table.h"
#include "fbf/arena.h"

namespace fbf::bench {

// Four sizes from 16 to 64 bytes.
constexpr size_t size_of_block(size_t index) { return 16 + index % 4 * 16; }

template <class Session>
void* make_block(const Session& session, size_t size) {
  char* const block = or_die(session.alloc(size));
  *block = 1;
  keep(block);
  return block;
}

template <class Session>
__attribute__((noinline, flatten)) void make_and_free(const Session& session,
                                                      Table<void*>& batch,
                                                      size_t rounds) {
  void** const blocks = batch.data();
  const size_t count = batch.size();
  while (rounds-- != 0) {
    for (size_t index = 0; index < count; ++index)
      blocks[index] = make_block(session, size_of_block(index));
    for (size_t index = 0; index < count; ++index)
      session.free(blocks[index], size_of_block(index));
  }
}

// Nanoseconds a block, for threads that share one heap. Each makes a batch and
// frees it, again and again.
template <class Heap>
double churn(size_t threads, size_t batch_size, size_t blocks) {
  Heap heap;
  Crew crew(threads);
  const size_t rounds = blocks / threads / batch_size;
  crew.run([&](size_t member) {
    Table<void*> batch(batch_size);
    const typename Heap::Session session(heap);
    make_and_free(session, batch, 10);
    crew.timed(member, [&] { make_and_free(session, batch, rounds); });
    return uint64_t{0};
  });
  return ns_each(crew.elapsed(), rounds * batch_size * threads);
}

// Nanoseconds to enter a Scope and leave it.
inline double enter_and_leave() {
  constexpr size_t kCount = 2'000'000;
  Arena arena;
  fbf::free(arena.alloc(1));
  fbf::free(fbf::alloc(1));
  const Nanoseconds time = time_of([&] {
    for (size_t left = kCount; left != 0; --left) Arena::Scope scope(&arena);
  });
  return ns_each(time, kCount);
}

template <class Heap>
void fill(Heap& heap, size_t blocks) {
  const typename Heap::Session session(heap);
  for (size_t index = 0; index < blocks; ++index)
    make_block(session, size_of_block(index));
}

template <class Heap>
void live_briefly() {
  Heap heap;
  fill(heap, 100);
  heap.drop();
}

// Nanoseconds to make a heap, allocate 100 blocks, drop them and destroy it.
template <class Heap>
double short_life() {
  constexpr std::chrono::milliseconds kSpan{40};
  live_briefly<Heap>();
  size_t count = 0;
  Nanoseconds time{0};
  for (; time < kSpan; count += 50) {
    time += time_of([] {
      for (int left = 50; left != 0; --left) live_briefly<Heap>();
    });
  }
  return ns_each(time, count);
}

// Nanoseconds a block to free a million.
template <class Heap>
double free_a_million(bool at_once) {
  constexpr size_t kBlocks = 1'000'000;
  Heap heap;
  Table<void*> blocks(kBlocks);
  std::optional<typename Heap::Session> session(std::in_place, heap);
  for (size_t index = 0; index < kBlocks; ++index)
    blocks[index] = make_block(*session, size_of_block(index));
  if (at_once) session.reset();
  const Nanoseconds time = time_of([&] {
    if (at_once) return heap.drop();
    for (size_t index = 0; index < kBlocks; ++index)
      session->free(blocks[index], size_of_block(index));
  });
  return ns_each(time, kBlocks);
}

// KiB resident for each of many heaps with ten blocks of `sizes` sizes.
template <class Heap>
double resident_each(size_t count, size_t sizes) {
  const double before = heap_resident_bytes();
  // They last as long as the process.
  Heap* const heaps = new Heap[count];
  for (size_t number = 0; number < count; ++number) {
    const typename Heap::Session session(heaps[number]);
    for (size_t index = 0; index < 10; ++index)
      make_block(session, size_of_block(index % sizes));
  }
  keep(heaps);
  return (heap_resident_bytes() - before) / static_cast<double>(count) / 1024;
}

// MiB resident once four threads have been through so many short lives.
template <class Heap>
double resident_after(size_t lives) {
  Crew crew(4);
  const double before = heap_resident_bytes();
  double after = 0;
  crew.run([&](size_t member) {
    for (size_t left = lives / crew.size(); left != 0; --left)
      live_briefly<Heap>();
    crew.meet();
    if (member == 0) after = heap_resident_bytes();
    crew.meet();
    return uint64_t{0};
  });
  return (after - before) / (1 << 20);
}

}  // namespace fbf::bench

#endif  // FBF_BENCH_ARENAS_EXPERIMENTS_H_
