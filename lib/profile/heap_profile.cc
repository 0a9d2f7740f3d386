#include "lib/profile/heap_profile.h"

#include <algorithm>
#include <cerrno>

#include "fbf/internal/bits.h"
#include "lib/os/options.h"
#include "lib/os/output.h"
#include "lib/os/pages.h"
#include "lib/profile/sampler.h"

namespace fbf::internal {
namespace {

using profile::Sample;

// A sample, and how many of its kind the profile lists.
struct Row {
  const Sample* sample;
  size_t count;
};

struct Counts {
  size_t samples = 0;
  size_t bytes = 0;
};

struct Rows {
  bool empty() const { return first == end; }

  Counts total() const {
    Counts sum;
    for (Rows rest = *this; !rest.empty();) {
      const Counts counts = rest.take();
      sum = {sum.samples + counts.samples, sum.bytes + counts.bytes};
    }
    return sum;
  }

  Counts take() {
    const Row& row = *first++;
    return {row.count, row.count * row.sample->size};
  }

  Row* first;
  Row* end;
};

// Negative, zero or positive, as the first row's stack sorts.
int compare_stacks(const Row& left, const Row& right) {
  const unwind::Stack& one = left.sample->stack;
  const unwind::Stack& other = right.sample->stack;
  for (size_t index = 0; index < std::min(one.depth, other.depth); ++index) {
    if (one.frames[index] != other.frames[index])
      return one.frames[index] < other.frames[index] ? -1 : 1;
  }
  return static_cast<int>(one.depth) - static_cast<int>(other.depth);
}

bool comes_before(const Row& left, const Row& right) {
  const int order = compare_stacks(left, right);
  return order != 0 ? order < 0 : left.sample->size < right.sample->size;
}

// pprof divides each line by 1 - exp(-size / interval). This is that, without
// the maths library: a series near zero, and from there y(2x) = y(x)(2 - y(x)).
double assumed_chance(size_t size, size_t interval) {
  if (interval <= 1) return 1;
  double ratio = static_cast<double>(size) / static_cast<double>(interval);
  size_t halvings = 0;
  while (ratio > 1e-4) {
    ratio /= 2;
    ++halvings;
  }
  double chance = ratio * (1 - ratio / 2);
  while (halvings-- != 0) chance *= 2 - chance;
  return chance;
}

// Gives each stack and size the count from which pprof gets fbf's estimate, at
// whatever interval it was sampled. The fractions carry over to the next row,
// so any function's total is off by less than one sample.
// Returns the rows whose count is not zero.
Rows set_counts(Row* rows, Row* end, size_t interval) {
  std::sort(rows, end, comes_before);
  double owed = 0.5;
  for (Row* row = rows; row != end; ++row) {
    owed += row->sample->blocks * assumed_chance(row->sample->size, interval);
    if (row + 1 != end && !comes_before(row[0], row[1])) continue;
    row->count = static_cast<size_t>(owed);
    owed -= static_cast<double>(row->count);
  }
  return {rows, std::remove_if(rows, end,
                               [](const Row& row) { return row.count == 0; })};
}

// `memory` has room for `most` rows and as many samples.
template <class Table>
Rows read_rows(const Table& table, char* memory, size_t most, size_t interval) {
  Row* const rows = reinterpret_cast<Row*>(memory);
  auto* const copies = reinterpret_cast<Sample*>(rows + most);
  Row* const end = rows + table.copy_to(copies, most);
  for (Row* row = rows; row != end; ++row) *row = {copies + (row - rows), 0};
  return set_counts(rows, end, interval);
}

void write_counts(Output& output, Counts live, Counts allocated) {
  output.number(live.samples).text(": ").number(live.bytes).text(" [");
  output.number(allocated.samples)
      .text(": ")
      .number(allocated.bytes)
      .text("] @");
}

void write_header(Output& output, Rows live, Rows allocated, size_t interval) {
  write_counts(output.text("heap profile: "), live.total(), allocated.total());
  output.text(" heap_v2/").number(interval).text("\n");
  if (const size_t dropped = profile::history.dropped_samples.load(kRelaxed)) {
    output.text("# fbf dropped ").number(dropped).text(" samples of about ");
    output.number(profile::history.dropped_bytes.load(kRelaxed));
    output.text(" allocated bytes: its table was full\n");
  }
}

// Takes the first row of both lists if those have the same stack, or else of
// one.
void write_row(Output& output, Rows& live, Rows& allocated) {
  const int order = allocated.empty() ? -1
                    : live.empty()
                        ? 1
                        : compare_stacks(*live.first, *allocated.first);
  const unwind::Stack& stack =
      (order <= 0 ? live : allocated).first->sample->stack;
  write_counts(output, order <= 0 ? live.take() : Counts(),
               order >= 0 ? allocated.take() : Counts());
  for (size_t index = 0; index < stack.depth; ++index) {
    // google-pprof steps back into the call in every frame but the first.
    output.text(" 0x").number(stack.frames[index] - (index == 0 ? 1 : 0), 16);
  }
  // google-pprof would skip a line with no address.
  output.text(stack.depth == 0 ? " 0x1\n" : "\n");
}

}  // namespace

bool write_profile(int file_descriptor) noexcept {
  const int saved_errno = errno;
  constexpr size_t kBytesEach = sizeof(Row) + sizeof(Sample);
  const size_t samples = profile::samples.capacity();
  const size_t sites = profile::sites.capacity();
  const size_t bytes =
      round_up((samples + sites) * kBytesEach, os::page_size());
  char* const scratch = os::map(bytes);
  if (scratch == nullptr) {
    errno = ENOMEM;
    return false;
  }
  size_t interval = get_option(Option::kSampleInterval);
  if (interval == 0) interval = profile::history.last_interval.load(kRelaxed);
  Rows live = read_rows(profile::samples, scratch, samples, interval);
  Rows allocated = read_rows(profile::sites, scratch + samples * kBytesEach,
                             sites, interval);

  Output output(file_descriptor);
  write_header(output, live, allocated, interval);
  while (!live.empty() || !allocated.empty())
    write_row(output, live, allocated);
  os::unmap(scratch, bytes);
  output.text("\nMAPPED_LIBRARIES:\n");
  // Unlike /proc/self, this still has the mappings once the main thread is
  // gone.
  output.copy_file("/proc/thread-self/maps");
  const int error = output.flush();
  errno = error != 0 ? error : saved_errno;
  return error == 0;
}

}  // namespace fbf::internal
