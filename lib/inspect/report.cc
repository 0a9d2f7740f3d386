#include "lib/api/report.h"

#include "lib/inspect/usage.h"
#include "lib/large/new_block.h"
#include "lib/os/message.h"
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

void write_report(int file_descriptor) noexcept {
  const Usage usage = count_usage();
  const Stats stats = summarise(usage);
  os::Line line;
  line.text("fbf: ").number(stats.live_bytes).text(" bytes live in ");
  line.number(stats.live_blocks).text(" blocks, ");
  line.number(stats.committed_bytes).text(" committed (peak ");
  line.number(stats.peak_committed_bytes).text("), ");
  line.number(stats.reserved_bytes).text(" reserved");
  line.write_to(file_descriptor);
  line.text("fbf:     size   live blocks    live bytes    held bytes");
  line.text("     peak held").write_to(file_descriptor);

  for (size_t size_class = 1; size_class < kClassCount; ++size_class) {
    if (tree_bytes[size_class].peak() == 0) continue;
    line.text("fbf: ").number(slot_size_of(size_class), 8);
    add_tally(line, usage.slots[size_class]);
    add_gauge(line, tree_bytes[size_class]).write_to(file_descriptor);
  }
  add_tally(line.text("fbf:   medium"), usage.medium).write_to(file_descriptor);
  add_tally(line.text("fbf:    large"), usage.large);
  add_gauge(line, large_block_bytes).write_to(file_descriptor);
}

}  // namespace fbf::internal
