#include "bench/generated/shape.h"

#include <algorithm>
#include <cmath>

#include "absl/random/distributions.h"
#include "absl/strings/str_format.h"

namespace fbf::bench {
namespace {

constexpr double kMiB = 1 << 20;

template <class Choice>
Choice one_of(Random& random, int count) {
  return static_cast<Choice>(absl::Uniform(random, 0, count));
}

Shape::Component draw_component(Random& random) {
  Shape::Component component = {};
  // Half of them are small, as most blocks of most programs are.
  component.least =
      log_uniform(random, 16, absl::Bernoulli(random, 0.5) ? 2048 : 64 * kMiB);
  component.most =
      std::min(component.least * log_uniform(random, 1, 16), 64 * kMiB);
  component.share = log_uniform(random, 1, 10);
  component.filled = absl::Bernoulli(random, 0.75);
  component.call = absl::Bernoulli(random, 0.4)
                       ? Shape::kMalloc
                       : one_of<Shape::Call>(random, 5);
  return component;
}

}  // namespace

double log_uniform(Random& random, double low, double high) {
  return low * std::pow(high / low, absl::Uniform(random, 0.0, 1.0));
}

Shape::Shape(uint64_t seed, double scale) {
  Random random(seed);
  threads = static_cast<size_t>(
      log_uniform(random, 1, absl::Bernoulli(random, 0.7) ? 65 : 2001));
  sharing = one_of<Sharing>(random, 3);
  live_bytes =
      static_cast<size_t>(log_uniform(random, 32 * kMiB, 256 * kMiB) * scale);
  components.resize(absl::Uniform(random, 1, kMostComponents + 1));
  for (Component& component : components) component = draw_component(random);
  drift = absl::Bernoulli(random, 0.5) ? 1 : log_uniform(random, 0.125, 8);
  order = one_of<Order>(random, 3);
  batch = log_uniform(random, 0.001, 0.9);
  turnover = log_uniform(random, 1, 5);
  survivors = log_uniform(random, 0.001, 0.2);
  calls_a_second = log_uniform(random, 4, 5000) / scale;
  const double bursts_a_second = absl::Bernoulli(random, 0.5)
                                     ? HUGE_VAL
                                     : log_uniform(random, 2, 20) / scale;
  requests_a_burst =
      static_cast<size_t>(std::max(1.0, calls_a_second / 2 / bursts_a_second));
  job_period_s =
      absl::Bernoulli(random, 0.25) ? log_uniform(random, 0.5, 5) * scale : 0;
}

std::string Shape::describe() const {
  constexpr const char* kSharings[] = {"keep their blocks", "pass them on",
                                       "take turns"};
  constexpr const char* kOrders[] = {"oldest", "newest", "random"};
  constexpr const char* kCalls[] = {"malloc", "calloc", "aligned", "grown",
                                    "cut"};
  std::string text =
      absl::StrFormat("%d threads %s; %.0f MiB of", threads, kSharings[sharing],
                      static_cast<double>(live_bytes) / kMiB);
  for (const Component& each : components) {
    absl::StrAppendFormat(&text, " %s %.0f-%.0f%s,", kCalls[each.call],
                          each.least, each.most,
                          each.filled ? "" : " barely touched");
  }
  absl::StrAppendFormat(&text,
                        " drift %.2f; %s first, %.1f%% at a time; then %.0f "
                        "calls a second, %d requests at once",
                        drift, kOrders[order], 100 * batch, calls_a_second,
                        requests_a_burst);
  if (job_period_s != 0)
    absl::StrAppendFormat(&text, ", and a job every %.1f s", job_period_s);
  return text;
}

}  // namespace fbf::bench
