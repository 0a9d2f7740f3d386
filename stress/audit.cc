#include "stress/audit.h"

#include <algorithm>
#include <functional>

#include "fbf/fbf.h"
#include "lib/inspect/process_check.h"
#include "lib/os/service_thread.h"

namespace fbf::stress {

void audit(Blocks live) {
  const std::less<> below;
  std::sort(live.begin(), live.end(), [&](const Block& a, const Block& b) {
    return below(a.start(), b.start());
  });
  size_t bytes = 0;
  const char* end = nullptr;
  for (const Block& block : live) {
    require(!below(block.start(), end), "two blocks overlap", block.start());
    block.check();
    const size_t usable = fbf::usable_size(block.start());
    end = block.start() + usable;
    bytes += usable;
  }
  const Stats stats = fbf::stats();
  require(stats.live_blocks == live.size(), "stats() miscounts live blocks");
  require(stats.live_bytes == bytes, "stats() miscounts live bytes");
  require(stats.committed_bytes >= bytes, "more is live than committed");
  if (const char* broken = internal::broken_process_invariant()) fail(broken);
}

void audit_empty() {
  audit({});
  fbf::trim();
  require(fbf::stats().committed_bytes == 0, "trim() left pages committed");
  audit({});
}

void stop_background_purge() {
  set_background_purge(false);
  internal::os::join_service_thread();
}

}  // namespace fbf::stress
