#include "bench/workloads/script.h"

#include <algorithm>
#include <cmath>

#include "absl/random/distributions.h"
#include "bench/common/random.h"

namespace fbf::bench {
namespace {

uint32_t draw_size(Sizes sizes, Random& random) {
  if (sizes.min == sizes.max) return sizes.min;
  const double ratio = static_cast<double>(sizes.max) / sizes.min;
  return static_cast<uint32_t>(
      sizes.min * std::pow(ratio, absl::Uniform(random, 0.0, 1.0)));
}

uint32_t draw_index(size_t live, Random& random) {
  return absl::Uniform<uint32_t>(random, 0, static_cast<uint32_t>(live));
}

}  // namespace

Script random_script(size_t length, size_t live, Sizes sizes, uint64_t seed) {
  Random random(seed);
  Script script(length);
  for (Step& step : script)
    step = {draw_index(live, random), draw_size(sizes, random)};
  return script;
}

Script long_tail_script(size_t length, size_t live, Sizes sizes,
                        uint64_t seed) {
  Random random(seed);
  Script script(length);
  for (Step& step : script) {
    const double inverse =
        absl::Uniform(random, 1.0 / sizes.max, 1.0 / sizes.min);
    step = {draw_index(live, random),
            static_cast<uint32_t>(std::lround(1 / inverse))};
  }
  return script;
}

Script capped_script(size_t length, size_t live, Sizes sizes, size_t cap,
                     uint64_t seed) {
  Random random(seed);
  Script script(length);
  Table<uint32_t> held(live, sizes.min);
  size_t total = live * sizes.min;
  for (uint32_t i = 0; i < length; ++i) {
    const uint32_t index = i < live ? i : draw_index(live, random);
    total -= held[index];
    const auto max =
        static_cast<uint32_t>(std::min<size_t>(sizes.max, cap - total));
    held[index] = draw_size({sizes.min, max}, random);
    total += held[index];
    script[i] = {index, held[index]};
  }
  return script;
}

Script shuffled_script(size_t live, Sizes sizes, uint64_t seed) {
  Random random(seed);
  Script script(live);
  uint32_t index = 0;
  for (Step& step : script) step = {index++, draw_size(sizes, random)};
  std::shuffle(script.begin(), script.end(), random);
  return script;
}

Script growth_script(size_t length, size_t live, Sizes limits, uint64_t seed) {
  struct Buffer {
    uint32_t size, limit;
  };
  Random random(seed);
  Table<Buffer> buffers(live);
  Script script(length);
  for (Step& step : script) {
    const uint32_t index = draw_index(live, random);
    Buffer& buffer = buffers[index];
    if (buffer.size >= buffer.limit) {
      buffer = {kSeedling, draw_size(limits, random)};
    } else {
      buffer.size += buffer.size / 2;
    }
    step = {index, buffer.size};
  }
  return script;
}

Table<uint64_t> random_keys(size_t count, uint64_t seed) {
  Random random(seed);
  Table<uint64_t> keys(count);
  uint64_t serial = 0;  // The low half makes each key unique.
  for (uint64_t& key : keys) key = random() << 32 | serial++;
  return keys;
}

}  // namespace fbf::bench
