// The worst case: a full pool in which one slot is freed and must be found. The
// slot is by turns the last one and one three quarters of the way up, so that
// neither starting from the bottom nor from the previous find is any help. An
// iteration is one free and one allocation.

#include <cstddef>
#include <cstdint>
#include <ext/bitmap_allocator.h>
#include <string>
#include <vector>

#include "bench/pool/report.h"
#include "benchmark/benchmark.h"
#include "fbf/pool.h"

namespace fbf::bench {
namespace {

constexpr size_t kTinySlot = 8;

template <size_t Slots, class AnyPool = Pool>
struct Lowest {
  static size_t slots() { return Slots; }
  void* alloc() { return pool.alloc(); }
  void free(void* slot) { pool.free(slot); }

  AnyPool pool{kTinySlot, Slots};
};

template <size_t Slots>
using Concurrent = Lowest<Slots, ConcurrentPool>;

// With the first slot as its hint, the search climbs the whole tree and
// descends it again.
template <size_t Slots>
struct Nearest : Lowest<Slots> {
  void* alloc() {
    void* slot = this->pool.alloc_near(first);
    if (first == nullptr) first = slot;
    return slot;
  }

  void* first = nullptr;
};

// Plain bitmap fit. It hands out indices, since no slot is ever touched.
template <size_t Slots>
struct LinearScan {
  static size_t slots() { return Slots; }

  void* alloc() {
    // Only the first filling may skip ahead, or it would take hours.
    size_t word = filled < Slots ? filled++ / 64 : 0;
    while (used[word] == UINT64_MAX) ++word;
    const size_t index = word * 64 + __builtin_ctzll(~used[word]);
    used[word] |= used[word] + 1;
    return reinterpret_cast<void*>(index);
  }
  void free(void* slot) {
    const auto index = reinterpret_cast<size_t>(slot);
    used[index / 64] &= ~(uint64_t{1} << index % 64);
  }

  std::vector<uint64_t> used = std::vector<uint64_t>(Slots / 64 + 1);
  size_t filled = 0;
};

// GCC 12's bitmap_allocator hands out only 32 of the 64 slots of each word.
size_t slots_used_of_a_word() {
  __gnu_cxx::bitmap_allocator<uint64_t> allocator;
  std::vector<uint64_t*> slots(64);
  for (uint64_t*& slot : slots) slot = allocator.allocate(1);
  const bool all = slots.back() == slots.front() + 63;
  for (uint64_t* slot : slots) allocator.deallocate(slot, 1);
  return all ? 64 : 32;
}

// It adds blocks of 2, 4, 8 ... words, so it is only ever full at their sums.
// It gets the largest such bitmap that has no more than `Slots` bits.
template <size_t Slots>
struct BitmapAllocator {
  static size_t slots() {
    static const size_t per_word = slots_used_of_a_word();
    size_t words = 2;
    while ((words * 2 + 2) * 64 <= Slots) words = words * 2 + 2;
    return words * per_word;
  }

  // A type of its own gives each size its own global state.
  struct Slot {
    char bytes[kTinySlot];
  };

  void* alloc() { return allocator.allocate(1); }
  void free(void* slot) { allocator.deallocate(static_cast<Slot*>(slot), 1); }

  __gnu_cxx::bitmap_allocator<Slot> allocator;
};

template <class Contender>
struct Filled {
  Filled() {
    const size_t slots = Contender::slots();
    for (size_t index = 0; index < slots; ++index) {
      holes[index <= slots / 4 * 3 ? 0 : 1] = contender.alloc();
    }
  }

  Contender contender;
  void* holes[2] = {};
};

template <class Contender>
void worst_case(benchmark::State& state) {
  static Filled<Contender> filled;  // Filling takes far longer than the run.
  size_t turn = 0;
  for ([[maybe_unused]] auto iteration : state) {
    void* hole = filled.holes[turn++ % 2];
    filled.contender.free(hole);
    benchmark::ClobberMemory();
    require(filled.contender.alloc() == hole, "not the free slot");
  }
}

// A Pool remembers a lone free slot and needs no search for it. With two, it
// has to put one in the tree and find it again.
template <class Contender>
void two_holes(benchmark::State& state) {
  static Filled<Contender> filled;
  for ([[maybe_unused]] auto iteration : state) {
    for (void* hole : filled.holes) filled.contender.free(hole);
    benchmark::ClobberMemory();
    for (void* hole : filled.holes) {
      require(filled.contender.alloc() == hole, "not the lowest slot");
    }
  }
}

template <size_t Slots>
bool register_from() {
  const auto add = [](const std::string& name, auto* function) {
    const std::string size = std::to_string(Slots);
    benchmark::RegisterBenchmark((name + "/" + size).c_str(), function);
  };
  add("worst_case/Pool::alloc", worst_case<Lowest<Slots>>);
  add("two_holes/Pool::alloc", two_holes<Lowest<Slots>>);
  add("worst_case/Pool::alloc_near", worst_case<Nearest<Slots>>);
  add("worst_case/ConcurrentPool::alloc", worst_case<Concurrent<Slots>>);
  add("worst_case/linear_scan", worst_case<LinearScan<Slots>>);
  add("worst_case/bitmap_allocator", worst_case<BitmapAllocator<Slots>>);
  if constexpr (Slots < 100'000'000) register_from<Slots * 10>();
  return true;
}

[[maybe_unused]] const bool kRegistered = register_from<1000>();

}  // namespace
}  // namespace fbf::bench
