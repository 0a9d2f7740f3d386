#include "lib/profile/sampler.h"

#include <cstdint>

#include "lib/os/options.h"
#include "lib/unwind/stack.h"

namespace fbf::internal::profile {
namespace {

// Drawn by any thread. Relaxed: it only makes seeds differ.
Atomic<uint64_t> countdowns_started;

// Address randomisation makes it differ from run to run.
uint64_t new_seed() {
  return scramble(reinterpret_cast<uintptr_t>(&countdowns_started)) +
         countdowns_started.fetch_add(1, kRelaxed);
}

FBF_NOINLINE bool take_sample(const void* block, size_t size, double blocks) {
  Sample sample;
  sample.size = size;
  sample.blocks = blocks;
  unwind::capture_stack(sample.stack);
  sites.add(sample);
  return keep_sample(block, sample);
}

}  // namespace

SampleTable samples;
SiteTable sites;
History history;

bool follow_interval(Countdown& countdown) {
  const size_t interval = get_option(Option::kSampleInterval);
  if (interval != countdown.interval()) countdown.start(interval, new_seed());
  return interval != 0;
}

bool keep_sample(const void* block, const Sample& sample) {
  if (samples.insert(block, sample)) return true;
  history.dropped_samples.fetch_add(1, kRelaxed);
  history.dropped_bytes.fetch_add(
      static_cast<size_t>(sample.blocks * static_cast<double>(sample.size)),
      kRelaxed);
  return false;
}

bool count_block(Countdown& countdown, const void* block, size_t size) {
  follow_interval(countdown);
  const double blocks = countdown.count(size);
  if (blocks == 0) return false;
  history.last_interval.store(countdown.interval(), kRelaxed);
  return take_sample(block, size, blocks);
}

}  // namespace fbf::internal::profile
