#include "stress/pool_stress.h"

#include <algorithm>
#include <atomic>
#include <cstring>
#include <random>
#include <thread>
#include <utility>
#include <vector>

#include "absl/random/distributions.h"
#include "absl/strings/str_format.h"
#include "fbf/pool.h"

namespace fbf::stress {
namespace {

// A slot whose every byte is `mark`, or nothing.
struct Held {
  unsigned char* slot = nullptr;
  unsigned char mark = 0;
};

class Run {
 public:
  explicit Run(const PoolStressOptions& options)
      : options_(options),
        pool_(
            options.growing
                ? ConcurrentPool(options.slot_size)
                : ConcurrentPool(options.slot_size,
                                 options.threads * options.slots_a_thread + 1)),
        hands_(options.threads, std::vector<Held>(options.slots_a_thread)) {}

  std::string run() {
    tray_.store(pack(make(nullptr, 0)));
    std::vector<std::thread> threads;
    threads.reserve(options_.threads);
    for (size_t index = 0; index < options_.threads; ++index) {
      threads.emplace_back([this, index] { work(index); });
    }
    for (std::thread& thread : threads) thread.join();
    if (!failed_) check_when_quiet();
    return fault_;
  }

 private:
  static constexpr int kMarkShift = 56;

  static uintptr_t pack(Held held) {
    return reinterpret_cast<uintptr_t>(held.slot) | uintptr_t{held.mark}
                                                        << kMarkShift;
  }
  static Held unpack(uintptr_t packed) {
    const uintptr_t address = packed & ((uintptr_t{1} << kMarkShift) - 1);
    return {reinterpret_cast<unsigned char*>(address),
            static_cast<unsigned char>(packed >> kMarkShift)};
  }

  void fail(const char* what, const void* slot) {
    if (failed_.exchange(true)) return;
    fault_ = absl::StrFormat("%s at %p (seed %d)", what, slot, options_.seed);
  }

  Held make(const void* hint, unsigned char mark) {
    void* slot = hint == nullptr ? pool_.alloc() : pool_.alloc_near(hint);
    if (slot == nullptr) {
      fail("null from a pool with room", slot);
      return {};
    }
    std::memset(slot, mark, options_.slot_size);
    return {static_cast<unsigned char*>(slot), mark};
  }

  bool intact(Held held) {
    const bool same =
        std::all_of(held.slot, held.slot + options_.slot_size,
                    [&](unsigned char byte) { return byte == held.mark; });
    if (!same) fail("a slot was corrupted or handed out twice", held.slot);
    return same;
  }

  // Phases of hoarding, in which a fixed pool runs full, alternate with phases
  // in which it half empties.
  void work(size_t index) {
    std::seed_seq seed{options_.seed, options_.seed >> 32, uint64_t{index}};
    std::mt19937_64 random(seed);
    std::vector<Held>& hand = hands_[index];
    const auto any = [&]() -> Held& {
      return hand[absl::Uniform(random, size_t{0}, hand.size())];
    };
    for (size_t step = 0; step < options_.steps; ++step) {
      if (failed_.load(std::memory_order_relaxed)) return;
      Held& held = any();
      if (held.slot != nullptr) {
        // Rarely, as the tray orders the threads and could mask a race.
        if (absl::Bernoulli(random, 0.02)) {
          held = unpack(tray_.exchange(pack(held)));
        }
        if (intact(held)) pool_.free(std::exchange(held, {}).slot);
      }
      const bool hoarding = step / (8 * hand.size() + 1000) % 2 == 0;
      if (hoarding || absl::Bernoulli(random, 0.5)) {
        const void* hint = absl::Bernoulli(random, 0.3) ? any().slot : nullptr;
        held = make(hint, static_cast<unsigned char>(random()));
      }
    }
  }

  void check_when_quiet() {
    std::vector<void*> expected;
    hands_[0].push_back(unpack(tray_.load()));
    for (const std::vector<Held>& hand : hands_) {
      for (const Held held : hand) {
        if (held.slot != nullptr && intact(held)) expected.push_back(held.slot);
      }
    }
    std::sort(expected.begin(), expected.end());
    std::vector<void*> live;
    pool_.for_each([&](void* slot) { live.push_back(slot); });
    if (live != expected || pool_.size() != expected.size()) {
      fail("the live slots are not those held", nullptr);
    }

    const size_t capacity = pool_.capacity();
    void* last = nullptr;
    for (size_t count = expected.size(); count < capacity; ++count) {
      void* slot = pool_.alloc();
      if (slot <= last || pool_.capacity() != capacity) {
        return fail("a free slot was lost or came out of order", slot);
      }
      last = slot;
    }
  }

  const PoolStressOptions options_;
  ConcurrentPool pool_;
  std::vector<std::vector<Held>> hands_;  // One for each thread.
  // One more slot, which any thread may swap for one of its own.
  std::atomic<uintptr_t> tray_{0};
  // Set by the first thread to meet a fault, which alone writes `fault_`.
  std::atomic<bool> failed_{false};
  std::string fault_;
};

}  // namespace

std::string run_pool_stress(const PoolStressOptions& options) {
  if (options.threads == 0 || options.slots_a_thread == 0) {
    return "the pool workload needs at least one thread and one slot";
  }
  return Run(options).run();
}

}  // namespace fbf::stress
