#include "bench/generated/holding.h"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <cstring>
#include <utility>

#include "absl/random/distributions.h"
#include "bench/common/block.h"

namespace fbf::bench {
namespace {

constexpr size_t kPage = 4096;
constexpr double kLeastSize = 16;
constexpr double kMostSize = 64 << 20;

// A thread with little memory cannot have large blocks.
double limited(double size, size_t budget) {
  return std::max(std::min({size, kMostSize, static_cast<double>(budget) / 3}),
                  kLeastSize);
}

// Blocks of a component for each byte of the holding, but for a common factor.
double frequency(const Shape::Component& component, size_t budget) {
  return component.share /
         limited(std::sqrt(component.least * component.most), budget);
}

// As a program that builds the block by `call` does.
char* make(Shape::Call call, size_t size, bool filled) {
  const auto use = [filled](void* block, size_t from, size_t to) {
    touch(or_die(block), filled ? from : 0, filled ? to : std::min(to, kPage));
    return static_cast<char*>(block);
  };
  switch (call) {
    case Shape::kMalloc:
      return use(std::malloc(size), 0, size);
    case Shape::kCalloc:
      return use(std::calloc(size, 1), 0, size);
    case Shape::kAligned: {
      void* block = nullptr;
      return use(
          posix_memalign(&block, size < 4 * kPage ? 64 : kPage, size) == 0
              ? block
              : nullptr,
          0, size);
    }
    case Shape::kGrow: {
      char* block = use(std::malloc(size / 4), 0, size / 4);
      block = use(std::realloc(block, size / 2), size / 4, size / 2);
      return use(std::realloc(block, size), size / 2, size);
    }
    default: {
      size_t room = 32;
      while (room < size) room *= 2;
      return or_die(std::realloc(use(std::malloc(room), 0, size), size));
    }
  }
}

}  // namespace

size_t Holding::capacity_for(const Shape& shape, size_t bytes) {
  double blocks = 0;
  double shares = 0;
  for (const Shape::Component& component : shape.components) {
    blocks += frequency(component, bytes);
    shares += component.share;
  }
  const double mean_size =
      std::max(shares / blocks * std::min(shape.drift, 1.0), kLeastSize);
  // Tiny blocks would take long, and their table would dwarf the heap.
  constexpr double kLeastMeanSize = 96;
  return 16 + static_cast<size_t>(static_cast<double>(bytes) /
                                  std::max(mean_size / 1.2, kLeastMeanSize));
}

Holding::Holding(const Shape& shape, size_t bytes, Block* ring, uint64_t seed)
    : shape_(shape),
      budget_(bytes),
      capacity_(capacity_for(shape, bytes)),
      ring_(ring),
      random_(seed) {
  for (size_t index = 0; index < shape.components.size(); ++index) {
    frequencies_.at(index) = frequency(shape.components[index], bytes);
    all_frequencies_ += frequencies_.at(index);
  }
}

const Shape::Component& Holding::draw_component() {
  double left = absl::Uniform(random_, 0.0, all_frequencies_);
  for (size_t index = 0; index < shape_.components.size(); ++index) {
    left -= frequencies_[index];
    if (left < 0) return shape_.components[index];
  }
  return shape_.components.back();
}

size_t Holding::fill(double progress) {
  const double drift = std::pow(shape_.drift, progress);
  size_t written = 0;
  while (bytes_ < budget_ && count_ < capacity_) {
    const Shape::Component& component = draw_component();
    const double drawn =
        drift * log_uniform(random_, component.least, component.most);
    const double most = limited(drawn, budget_);
    // Those that had to be cut down still differ.
    const auto size = static_cast<size_t>(
        most < drawn
            ? std::max(log_uniform(random_, most / 4, most), kLeastSize)
            : most);
    char* const start = make(component.call, size, component.filled);
    std::memcpy(start, &size, sizeof size);
    at(count_++) = {start, size};
    bytes_ += size;
    written += component.filled ? size : std::min(size, kPage);
  }
  return written;
}

void Holding::thin(double share) {
  const auto wanted =
      static_cast<size_t>(std::ceil(share * static_cast<double>(count_)));
  for (size_t left = std::min(wanted, count_); left != 0; --left) {
    if (shape_.order == Shape::kRandom) {
      std::swap(at(absl::Uniform<size_t>(random_, 0, count_)), at(count_ - 1));
    }
    const Block block = at(shape_.order == Shape::kOldest ? 0 : count_ - 1);
    first_ += shape_.order == Shape::kOldest ? 1 : 0;
    --count_;
    bytes_ -= block.size;
    checksum_ = checksum_ * 31 + tag_of(block.start);
    std::free(block.start);
  }
}

void Holding::churn(double turnover, double progress) {
  for (double done = 0; done < turnover;) {
    const auto before = static_cast<double>(count_);
    thin(std::min(shape_.batch, turnover - done));
    done += 1 - static_cast<double>(count_) / before;
    fill(progress);
  }
}

}  // namespace fbf::bench
