// Raw blocks on many threads. An operation is one allocation and its free.

#include <algorithm>
#include <array>
#include <atomic>
#include <cstddef>
#include <cstdint>
#include <thread>

#include "bench/common/block.h"
#include "bench/common/crew.h"
#include "bench/workloads/heap.h"
#include "bench/workloads/live_set.h"
#include "bench/workloads/script.h"
#include "bench/workloads/workload.h"

namespace fbf::bench {
namespace {

constexpr size_t kLive = 1000;

Script mixed_script(const Options& options) {
  return random_script(kLongScript, kLive, kMixedSizes, options.seed);
}

// Gives each thread a live set, takes `warm_up` steps on it, and times
// churn(set, script, first, count).
template <class Churn>
Result churn_live_sets(const Options& options, const Script& script,
                       size_t warm_up, size_t total, Churn churn) {
  Crew crew(options.threads);
  const uint64_t checksum = crew.run([&](size_t member) {
    const size_t first = crew.share(member, total);
    const size_t count = crew.share(member + 1, total) - first;
    LiveSet<Heap> set(kLive);
    set.fill(script);
    set.replay(script, first, warm_up);
    crew.timed(member, [&] { churn(set, script, first, count); });
    return set.drain();
  });
  return timed_result(checksum, crew.elapsed(), total);
}

void replay(LiveSet<Heap>& set, const Script& script, size_t first,
            size_t count) {
  set.replay(script, first, count);
}

Result private_data(const Options& options) {
  return churn_live_sets(options, mixed_script(options), /*warm_up=*/0,
                         options.scaled(12'000'000), replay);
}

// A rare size often has no live block at all, so whatever an allocator sets up
// for it falls idle again and again.
Result long_tail(const Options& options) {
  const Script script =
      long_tail_script(kLongScript, kLive, {8, 32 * kKiB}, options.seed);
  // Enough for each thread to meet a dozen blocks of the rarest doubling.
  const size_t warm_up = options.scaled(50'000);
  return churn_live_sets(options, script, warm_up, options.scaled(20'000'000),
                         replay);
}

// Each live set passes through a succession of short-lived threads, and each of
// them frees what the one before it left behind.
Result server_churn(const Options& options) {
  return churn_live_sets(
      options, mixed_script(options), /*warm_up=*/0, options.scaled(5'120'000),
      [](LiveSet<Heap>& set, const Script& script, size_t first, size_t count) {
        constexpr size_t kLifetime = 10'000;
        for (size_t done = 0; done < count; done += kLifetime) {
          std::thread([&] {
            set.replay(script, first + done, std::min(kLifetime, count - done));
          }).join();
        }
      });
}

// Carries blocks from one thread to another. They travel in parcels, so that
// the channel's own cost is small beside the allocator's.
class Channel {
 public:
  static constexpr size_t kParcelSize = 256;

  void produce(const Step* steps) {
    const size_t sent = sent_.load(std::memory_order_relaxed);
    while (sent - received_.load(std::memory_order_acquire) == kParcels)
      std::this_thread::yield();
    for (char*& block : parcels_[sent % kParcels]) {
      block = new_block<Heap>(steps->size, steps->index);
      ++steps;
    }
    sent_.store(sent + 1, std::memory_order_release);
  }

  uint64_t consume() {
    const size_t received = received_.load(std::memory_order_relaxed);
    while (sent_.load(std::memory_order_acquire) == received)
      std::this_thread::yield();
    uint64_t checksum = 0;
    for (char* block : parcels_[received % kParcels])
      checksum += delete_block<Heap>(block);
    received_.store(received + 1, std::memory_order_release);
    return checksum;
  }

 private:
  static constexpr size_t kParcels = 16;

  std::array<std::array<char*, kParcelSize>, kParcels> parcels_{};
  // The producer writes sent_ and the consumer received_. Each store releases a
  // parcel to the other side, which acquires it by loading the same counter.
  alignas(128) std::atomic<size_t> sent_{0};
  alignas(128) std::atomic<size_t> received_{0};
};

// Threads work in pairs. One that has no partner plays both parts.
Result producer_consumer(const Options& options) {
  const Script script =
      random_script(kLongScript, kLongScript, {16, 256}, options.seed);
  Table<Channel> channels((options.threads + 1) / 2);
  const size_t parcels = options.scaled(16'000 / channels.size());
  Crew crew(options.threads);
  const uint64_t checksum = crew.run([&](size_t member) {
    Channel& channel = channels[member / 2];
    const bool produces = member % 2 == 0;
    const bool consumes = !produces || member + 1 == crew.size();
    uint64_t sum = 0;
    crew.timed(member, [&] {
      for (size_t i = 0; i < parcels; ++i) {
        if (produces)
          channel.produce(&script[(member * parcels + i) *
                                  Channel::kParcelSize % kLongScript]);
        if (consumes) sum += channel.consume();
      }
    });
    return sum;
  });
  return timed_result(checksum, crew.elapsed(),
                      channels.size() * parcels * Channel::kParcelSize);
}

const Registration kThreaded{
    {"private_data", Kind::kThreaded, private_data,
     "Each thread replaces among its own 1,000 blocks of 8 B to 1 KiB"},
    {"long_tail", Kind::kThreaded, long_tail,
     "Each thread replaces among 1,000 blocks, mostly tiny, rarely 32 KiB"},
    {"server_churn", Kind::kThreaded, server_churn,
     "Threads inherit 1,000 blocks, make 10,000 replacements and exit"},
    {"producer_consumer", Kind::kThreaded, producer_consumer,
     "Half the threads allocate 16 to 256 B and the other half free"},
};

}  // namespace
}  // namespace fbf::bench
