// A set of live blocks that is filled and thinned as a Shape says.

#ifndef FBF_BENCH_GENERATED_HOLDING_H_
#define FBF_BENCH_GENERATED_HOLDING_H_

#include <array>
#include <cstddef>
#include <cstdint>

#include "bench/common/table.h"
#include "bench/generated/shape.h"
#include "bench/workloads/footprint.h"

namespace fbf::bench {

// One thread at a time may use it. Its choices depend only on its seed.
class Holding {
 public:
  // How many blocks a holding of so many bytes can come to have.
  static size_t capacity_for(const Shape& shape, size_t bytes);

  // `ring` has room for that many.
  Holding(const Shape& shape, size_t bytes, Block* ring, uint64_t seed);

  // Allocates until it has its bytes. `progress` runs from 0 to 1 as the sizes
  // drift. Returns how many bytes it has written to.
  size_t fill(double progress);

  // Frees a share of the blocks, and at least one.
  void thin(double share);

  // Frees and allocates about `turnover` times its bytes.
  void churn(double turnover, double progress);

  size_t bytes() const { return bytes_; }
  size_t count() const { return count_; }
  const Block& operator[](size_t index) const { return at(index); }
  uint64_t checksum() const { return checksum_; }

 private:
  Block& at(size_t index) const { return ring_[(first_ + index) % capacity_]; }
  const Shape::Component& draw_component();

  const Shape& shape_;
  const size_t budget_;
  const size_t capacity_;
  Block* const ring_;
  size_t first_ = 0;
  size_t count_ = 0;
  size_t bytes_ = 0;
  uint64_t checksum_ = 0;
  Random random_;
  std::array<double, Shape::kMostComponents> frequencies_ = {};
  double all_frequencies_ = 0;
};

}  // namespace fbf::bench

#endif  // FBF_BENCH_GENERATED_HOLDING_H_
