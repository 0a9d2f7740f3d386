#include "lib/pages/huge_split.h"

#include <algorithm>

#include "lib/os/pages.h"
#include "lib/pages/commit.h"
#include "lib/space/granule_sets.h"
#include "lib/space/sweep_timer.h"

namespace fbf::internal {
namespace {

// A page's state is one of these two, or the count of tries that it has left.
constexpr uint8_t kSmall = 0;
constexpr uint8_t kHuge = UINT8_MAX;
constexpr uint8_t kTries = 16;  // After one fork, they span over four hours.

constexpr uint64_t kShortestWaitMs = 1000;

// Written by a thread that forks or takes a turn. Relaxed: they guard no data.
Atomic<uint64_t> forked_ms;
Atomic<uint64_t> next_turn_ms;
Atomic<uint64_t> last_turn_s;
// The bits in which the seconds of the last two turns differ.
Atomic<uint64_t> seconds_passed;

Atomic<uint8_t>& state_of(const char* address) {
  return chunk_of(address)
      .huge[Region::offset_of(address) % kChunkBytes / os::kHugePage];
}

}  // namespace

void note_huge_pages(char* start, size_t bytes) {
  for (size_t offset = 0; offset < bytes; offset += os::kHugePage) {
    state_of(start + offset).store(kHuge, kRelaxed);
  }
}

void split_huge_pages(char* start, const char* end) {
  while (start < end) {
    char* const page = start - Region::offset_of(start) % os::kHugePage;
    const auto bytes = static_cast<size_t>(
        std::min<const char*>(page + os::kHugePage, end) - start);
    if (state_of(page).load(kRelaxed) == kHuge) {
      const bool in_part = bytes != os::kHugePage;
      const bool may_be_shared = in_part && forked_ms.load(kRelaxed) != 0;
      if (in_part) os::split_huge_page(start, bytes);
      state_of(page).store(may_be_shared ? kTries : kSmall, kRelaxed);
      if (may_be_shared) {
        huge_pages_to_split().set(granule_number(page));
        sweep_timer.request();
      }
    }
    start += bytes;
  }
}

void note_fork(uint64_t now_ms) {
  forked_ms.store(now_ms, kRelaxed);
  // Forks in quick succession must not put the turn off for ever.
  if (next_turn_ms.load(kRelaxed) <= now_ms + kShortestWaitMs) return;
  next_turn_ms.store(now_ms + kShortestWaitMs, kRelaxed);
  sweep_timer.doorbell.ring();
}

uint64_t ms_to_next_split(uint64_t now_ms) {
  const uint64_t forked = forked_ms.load(kRelaxed);
  if (forked == 0 || huge_pages_to_split().first() == kNoBit) return UINT64_MAX;
  const uint64_t turn = next_turn_ms.load(kRelaxed);
  return turn > now_ms && forked <= now_ms ? turn - now_ms : 0;
}

bool take_turn_to_split(uint64_t now_ms) {
  uint64_t turn = next_turn_ms.load(kRelaxed);
  if (ms_to_next_split(now_ms) != 0) return false;
  // In case the clock has stepped back.
  if (forked_ms.load(kRelaxed) > now_ms) forked_ms.store(now_ms, kRelaxed);
  const uint64_t age = now_ms - std::min(now_ms, forked_ms.load(kRelaxed));
  if (!next_turn_ms.compare_exchange_strong(
          turn, now_ms + std::max(age, kShortestWaitMs), kRelaxed)) {
    return false;
  }
  const uint64_t now_s = now_ms / 1000;
  seconds_passed.store(now_s ^ last_turn_s.exchange(now_s, kRelaxed), kRelaxed);
  return true;
}

// Any page that is left may be the one that still lies in the huge one.
void split_again(char* page, bool counts) {
  uint8_t tries = state_of(page).load(kRelaxed);
  const bool waits = tries != kSmall && tries != kHuge &&
                     end_of_committed(page, os::kHugePage) != page;
  // Each try waits twice as long as the last, however often the process forks.
  if (waits && counts && seconds_passed.load(kRelaxed) >> (kTries - tries) == 0)
    return;
  if (waits) {
    const Word mapped = chunk_of(page).mapped.load(kRelaxed) >>
                        granule_number(page) % kWordBits;
    for_each_run(mapped & low_bits(os::kHugePage / kGranule),
                 [&](size_t first, size_t count) {
                   os::split_huge_page(page + first * kGranule,
                                       count * kGranule);
                 });
    if (counts &&
        state_of(page).compare_exchange_strong(tries, tries - 1, kRelaxed))
      --tries;
  }
  if (!waits || tries == kSmall)
    huge_pages_to_split().clear(granule_number(page));
}

}  // namespace fbf::internal
