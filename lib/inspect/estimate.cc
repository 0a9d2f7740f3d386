#include "lib/inspect/estimate.h"

#include <algorithm>

#include "lib/inspect/tree_marks.h"
#include "lib/large/mapping_cache.h"
#include "lib/large/new_block.h"
#include "lib/os/pages.h"
#include "lib/space/budget.h"
#include "lib/trees/tree_pool.h"

namespace fbf::internal {
namespace {

constexpr size_t kLeastSampledBytes = size_t{64} << 20;
constexpr double kMostError = 0.03;

// One pass over the address map. It counts every run, and one tree in `stride`.
class Survey {
 public:
  Survey(size_t stride, size_t slot_bytes) : stride_(stride) {
    for_each_occupant([&](const char* start, Occupant occupant) {
      if (occupant.kind() == Occupant::kRun) add_run(occupant);
      if (occupant.kind() != Occupant::kTree) return;
      const Word random = scramble(granule_number(start));
      if ((random & (stride - 1)) == 0)
        add_tree(start, TreeMarks(start, occupant), random >> 32);
    });
    if (stride != 1 && slots_ != 0)
      scale_ = static_cast<double>(slot_bytes) / slots_;
    const size_t large = large_block_bytes.value();
    mapped_ = large - std::min(large, large_runs_);
  }

  size_t live_bytes() const {
    return runs_ + mapped_ + static_cast<size_t>(scale_ * live_);
  }
  size_t active_bytes() const {
    return run_pages_ + mapped_ + static_cast<size_t>(scale_ * active_);
  }
  size_t mapped_block_bytes() const { return mapped_; }

  // The sample may have missed the few trees that differ from all the rest, so
  // the variance allows for one such.
  bool is_close_enough() const {
    if (stride_ == 1 || slots_ == 0) return stride_ == 1;
    const double share = live_ / slots_;
    const double variance = live_squares_ - 2 * share * products_ +
                            share * share * slot_squares_ + largest_ * largest_;
    const double allowed = kMostError * static_cast<double>(live_bytes());
    return variance * scale_ * scale_ <= allowed * allowed;
  }

 private:
  void add_run(Occupant run) {
    const size_t usable = usable_part(run.bytes(), run.lead());
    runs_ += usable;
    run_pages_ += run.bytes();
    if (usable >= kLargeBytes) large_runs_ += usable;
  }

  void add_tree(const char* start, const TreeMarks& marks, size_t random) {
    const size_t bytes = marks.granule_bytes();
    const auto slots = static_cast<double>(marks.slot_bytes());
    const auto live = static_cast<double>(marks.live_bytes_in(start, bytes));
    largest_ = std::max(largest_, slots);
    slots_ += slots;
    live_ += live;
    slot_squares_ += slots * slots;
    live_squares_ += live * live;
    products_ += slots * live;
    // A sample of the trees needs only a sample of their pages.
    const size_t step = std::min<size_t>(stride_, 8) * page_;
    for (size_t offset = random * page_ % step; live != 0 && offset < bytes;
         offset += step) {
      if (marks.live_bytes_in(start + offset, page_) != 0)
        active_ += static_cast<double>(step);
    }
  }

  const size_t stride_;
  const size_t page_ = os::page_size();
  size_t runs_ = 0;
  size_t run_pages_ = 0;
  size_t large_runs_ = 0;
  size_t mapped_ = 0;

  // Sums over the sampled trees, in bytes, and what to multiply them by.
  double slots_ = 0;
  double live_ = 0;
  double active_ = 0;
  double slot_squares_ = 0;
  double live_squares_ = 0;
  double products_ = 0;
  double scale_ = 1;
  double largest_ = 0;
};

size_t mapped_granule_bytes() {
  size_t granules = 0;
  for (size_t number = 0, end = region_count(); number < end; ++number) {
    for (size_t chunk = kFirstBlockChunk; chunk < kChunksPerRegion; ++chunk)
      granules +=
          count_bits(region_at(number).chunks[chunk].mapped.load(kRelaxed));
  }
  return granules * kGranule;
}

Estimate totals_of(const Survey& survey) {
  const size_t committed = committed_bytes.value();
  const size_t reserved = reserved_bytes.value();
  const size_t for_blocks = mapped_granule_bytes() +
                            survey.mapped_block_bytes() +
                            cached_mapping_bytes();
  const size_t live = std::min(survey.live_bytes(), committed);
  const size_t active =
      round_up(std::max(live, survey.active_bytes()), kMinPage);
  return {live, std::min(active, committed), committed,
          reserved - std::min(reserved, for_blocks), reserved};
}

}  // namespace

Estimate estimate_totals() noexcept {
  size_t slot_bytes = 0;
  for (const Gauge& gauge : tree_bytes) slot_bytes += gauge.value();
  for (size_t stride = bit(highest_bit(slot_bytes / kLeastSampledBytes | 1));;
       stride = divide_up(stride, 4)) {
    const Survey survey(stride, slot_bytes);
    if (survey.is_close_enough()) return totals_of(survey);
  }
}

}  // namespace fbf::internal
