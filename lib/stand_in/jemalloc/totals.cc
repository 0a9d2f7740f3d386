#include "lib/stand_in/jemalloc/totals.h"

#include <algorithm>

#include "fbf/fbf.h"
#include "fbf/internal/atomic.h"
#include "lib/api/backend.h"
#include "lib/os/clock.h"

namespace fbf::internal::jemalloc {
namespace {

// A count that took long serves for 200 times as long, but never for a second,
// and only while the heap keeps about its size.
constexpr uint64_t kLongCountUs = 200;
constexpr uint64_t kRestTimes = 200;
constexpr uint64_t kMostRestMs = 800;

// Written by any thread that advances the epoch. Relaxed: two such threads
// write nearly the same figures.
Atomic<uint64_t> epochs;
Atomic<size_t> totals[kTotalCount];
Atomic<uint64_t> counted_ms;
Atomic<uint64_t> rest_ms;

bool last_count_will_do() {
  const size_t then = totals[kResident].load(kRelaxed);
  const size_t now = fbf::committed_bytes();
  return os::now_ms() - counted_ms.load(kRelaxed) < rest_ms.load(kRelaxed) &&
         std::max(now, then) - std::min(now, then) <= then / 8;
}

Estimate measure() {
  if (const auto* const more = extension_0_3()) return more->estimate_totals();
  const Stats stats = fbf::stats();
  return {stats.live_bytes, 0, stats.committed_bytes, 0, stats.reserved_bytes};
}

void count() {
  const auto stopwatch = os::Deadline::after_us(0);
  const uint64_t start_ms = os::now_ms();
  const Estimate heap = measure();
  const size_t mapped = heap.committed_bytes + heap.metadata_bytes;
  const size_t figures[kTotalCount] = {
      heap.live_bytes,
      heap.active_bytes,
      heap.metadata_bytes,
      heap.committed_bytes,
      mapped,
      heap.reserved_bytes - std::min(heap.reserved_bytes, mapped)};
  for (size_t index = 0; index < kTotalCount; ++index)
    totals[index].store(figures[index], kRelaxed);
  const uint64_t spent_us = stopwatch.elapsed_us();
  counted_ms.store(start_ms, kRelaxed);
  rest_ms.store(spent_us < kLongCountUs
                    ? 0
                    : std::min(spent_us * kRestTimes / 1000, kMostRestMs),
                kRelaxed);
}

}  // namespace

uint64_t epoch() {
  if (epochs.load(kRelaxed) == 0) advance_epoch();
  return epochs.load(kRelaxed);
}

void advance_epoch() {
  if (!last_count_will_do()) count();
  epochs.fetch_add(1, kRelaxed);
}

bool is_known(Total total) {
  return total == kAllocated || total == kResident ||
         extension_0_3() != nullptr;
}

size_t read_total(Total total) {
  epoch();
  return totals[total].load(kRelaxed);
}

}  // namespace fbf::internal::jemalloc
