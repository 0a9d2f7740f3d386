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

bool comes_before(const Row& left, const Row& right) {
  const unwind::Stack& one = left.sample->stack;
  const unwind::Stack& other = right.sample->stack;
  for (size_t index = 0; index < std::min(one.depth, other.depth); ++index) {
    if (one.frames[index] != other.frames[index]) {
      return one.frames[index] < other.frames[index];
    }
  }
  return one.depth != other.depth ? one.depth < other.depth
                                  : left.sample->size < right.sample->size;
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
void set_counts(Row* rows, Row* end, size_t interval) {
  std::sort(rows, end, comes_before);
  double owed = 0.5;
  for (Row* row = rows; row != end; ++row) {
    owed += row->sample->blocks * assumed_chance(row->sample->size, interval);
    if (row + 1 != end && !comes_before(row[0], row[1])) continue;
    row->count = static_cast<size_t>(owed);
    owed -= static_cast<double>(row->count);
  }
}

// The pair in brackets is for all that was ever allocated. Where it repeats the
// first, pprof takes it to be absent.
void write_counts(Output& output, size_t count, size_t bytes) {
  output.number(count).text(": ").number(bytes).text(" [");
  output.number(count).text(": ").number(bytes).text("] @");
}

void write_header(Output& output, const Row* rows, const Row* end,
                  size_t interval) {
  size_t count = 0;
  size_t bytes = 0;
  for (const Row* row = rows; row != end; ++row) {
    count += row->count;
    bytes += row->count * row->sample->size;
  }
  write_counts(output.text("heap profile: "), count, bytes);
  output.text(" heap_v2/").number(interval).text("\n");
  if (const size_t dropped = profile::history.dropped_samples.load(kRelaxed)) {
    output.text("# fbf dropped ").number(dropped).text(" samples of about ");
    output.number(profile::history.dropped_bytes.load(kRelaxed));
    output.text(" allocated bytes: its table was full\n");
  }
}

void write_row(Output& output, const Row& row) {
  const unwind::Stack& stack = row.sample->stack;
  write_counts(output, row.count, row.count * row.sample->size);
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
  const size_t most = profile::samples.capacity();
  const size_t bytes =
      round_up(most * (sizeof(Row) + sizeof(Sample)) + 1, os::page_size());
  char* const scratch = os::map(bytes);
  if (scratch == nullptr) {
    errno = ENOMEM;
    return false;
  }
  Row* const rows = reinterpret_cast<Row*>(scratch);
  auto* const copies = reinterpret_cast<Sample*>(rows + most);
  Row* const end = rows + profile::samples.copy_to(copies, most);
  for (Row* row = rows; row != end; ++row) *row = {copies + (row - rows), 0};

  size_t interval = get_option(Option::kSampleInterval);
  if (interval == 0) interval = profile::history.last_interval.load(kRelaxed);
  set_counts(rows, end, interval);

  Output output(file_descriptor);
  write_header(output, rows, end, interval);
  for (const Row* row = rows; row != end; ++row) {
    if (row->count != 0) write_row(output, *row);
  }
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
