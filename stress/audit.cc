#include "stress/audit.h"

#include <unistd.h>

#include <algorithm>
#include <cstdint>
#include <functional>
#include <map>

#include "fbf/arena.h"
#include "fbf/fbf.h"
#include "lib/inspect/process_check.h"
#include "lib/os/service_thread.h"

namespace fbf::stress {
namespace {

// The blocks are in address order.
void audit_arenas(const Blocks& live) {
  const auto page_of = [](const char* byte) {
    return reinterpret_cast<uintptr_t>(byte) / getpagesize();
  };
  std::map<const Arena*, Stats> counted;
  const Arena* last_arena = nullptr;
  uintptr_t last_page = 0;
  for (const Block& block : live) {
    const Arena* const arena = Arena::of(block.start());
    const size_t usable = fbf::usable_size(block.start());
    require(arena == last_arena || page_of(block.start()) != last_page,
            "two arenas share a page", block.start());
    last_arena = arena;
    last_page = page_of(block.start() + usable - 1);
    if (arena == nullptr) continue;
    ++counted[arena].live_blocks;
    counted[arena].live_bytes += usable;
  }
  for (const auto& [arena, expected] : counted) {
    const Stats stats = arena->stats();
    require(stats.live_blocks == expected.live_blocks &&
                stats.live_bytes == expected.live_bytes,
            "an arena miscounts its blocks");
  }
}

}  // namespace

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
  audit_arenas(live);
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
