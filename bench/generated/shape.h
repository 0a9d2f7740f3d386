// The shape of a whole program, drawn from a seed.

#ifndef FBF_BENCH_GENERATED_SHAPE_H_
#define FBF_BENCH_GENERATED_SHAPE_H_

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "bench/common/random.h"

namespace fbf::bench {

// Each doubling between the bounds is as likely.
double log_uniform(Random& random, double low, double high);

struct Shape {
  static constexpr int kMostComponents = 5;

  enum Sharing : uint8_t { kKeep, kPassOn, kTakeTurns };
  enum Order : uint8_t { kOldest, kNewest, kRandom };
  enum Call : uint8_t { kMalloc, kCalloc, kAligned, kGrow, kCut };

  struct Component {
    double least;
    double most;
    double share;  // Of the bytes.
    bool filled;   // If not, only the first page of a block is written.
    Call call;
  };

  // `scale` multiplies its memory and its waits.
  Shape(uint64_t seed, double scale);

  std::string describe() const;

  size_t threads;
  Sharing sharing;
  size_t live_bytes;
  std::vector<Component> components;
  double drift;  // By how much the sizes have changed in the end.
  Order order;
  double batch;     // The share of its blocks that a thread frees in one go.
  double turnover;  // How often the live bytes are replaced.

  // Then the program frees all but a share of its blocks. It answers small
  // requests from there on, and with a period it also repeats a job.
  double survivors;
  double calls_a_second;
  size_t requests_a_burst;
  double job_period_s;
};

}  // namespace fbf::bench

#endif  // FBF_BENCH_GENERATED_SHAPE_H_
