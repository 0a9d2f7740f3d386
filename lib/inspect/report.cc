#include "lib/inspect/report.h"

#include <cerrno>

#include "lib/inspect/arenas.h"
#include "lib/inspect/usage.h"
#include "lib/large/new_block.h"
#include "lib/os/keep_errno.h"
#include "lib/os/message.h"
#include "lib/os/output.h"
#include "lib/os/service_thread.h"
#include "lib/space/budget.h"
#include "lib/trees/tree_pool.h"

namespace fbf::internal {
namespace {

constexpr size_t kColumn = 14;

Stats summarise(const Usage& usage) {
  const Tally live = usage.total();
  return {live.bytes, committed_bytes.value(), reserved_bytes.value(),
          live.blocks, committed_bytes.peak()};
}

os::Line& add_tally(os::Line& line, const Tally& live) {
  return line.number(live.blocks, kColumn).number(live.bytes, kColumn);
}

os::Line& add_gauge(os::Line& line, const Gauge& held) {
  return line.number(held.value(), kColumn).number(held.peak(), kColumn);
}

}  // namespace

Stats read_stats() noexcept { return summarise(count_usage()); }

void report_lines(LineSink sink, void* context) noexcept {
  const Usage usage = count_usage();
  const Stats stats = summarise(usage);
  os::Line line;
  const auto emit = [&](os::Line& text) { sink(context, text.finish()); };
  line.text("fbf: ").number(stats.live_bytes).text(" bytes live in ");
  line.number(stats.live_blocks).text(" blocks, ");
  line.number(stats.committed_bytes).text(" committed (peak ");
  line.number(stats.peak_committed_bytes).text("), ");
  emit(line.number(stats.reserved_bytes).text(" reserved"));
  line.text("fbf:     size   live blocks    live bytes    held bytes");
  emit(line.text("     peak held"));

  for (size_t size_class = 1; size_class < kClassCount; ++size_class) {
    if (tree_bytes[size_class].peak() == 0) continue;
    line.text("fbf: ").number(slot_size_of(size_class), 8);
    add_tally(line, usage.slots[size_class]);
    emit(add_gauge(line, tree_bytes[size_class]));
  }
  emit(add_tally(line.text("fbf:   medium"), usage.medium));
  add_tally(line.text("fbf:    large"), usage.large);
  emit(add_gauge(line, large_block_bytes));
  for_each_named_arena([&](ArenaState& arena) {
    const Stats its = read_arena_stats(arena);
    line.text("fbf:    arena")
        .number(its.live_blocks, kColumn)
        .number(its.live_bytes, kColumn);
    line.number(its.committed_bytes, kColumn)
        .number(its.peak_committed_bytes, kColumn);
    emit(line.text(" ").quoted(ArenaName(arena).text()));
  });
  line.text("fbf: process ").number(os::process_id()).text(" ");
  emit(line.quoted(program_invocation_short_name));
}

// Each line is one write, so that those of several processes stay whole.
bool try_write_report(int file_descriptor) noexcept {
  const int saved_errno = errno;
  Output output(file_descriptor);
  report_lines(
      [](void* context, const char* line) {
        static_cast<Output*>(context)->text(line).flush();
      },
      &output);
  const int error = output.flush();
  errno = error != 0 ? error : saved_errno;
  return error == 0;
}

void write_report(int file_descriptor) noexcept {
  const os::KeepErrno keep;
  try_write_report(file_descriptor);
}

}  // namespace fbf::internal
