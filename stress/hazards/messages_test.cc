// Blocks that one thread makes and another frees, and who gets them next.

#include <algorithm>
#include <chrono>
#include <set>

#include "fbf/arena.h"
#include "fbf/fbf.h"
#include "gtest/gtest.h"
#include "stress/audit.h"
#include "stress/block.h"
#include "stress/fresh_process.h"
#include "stress/threads.h"

namespace fbf::stress {
namespace {

constexpr size_t kTreeBytes = 64 * kKiB;

std::set<char*> starts_of(const Blocks& blocks) {
  std::set<char*> starts;
  for (const Block& block : blocks) starts.insert(block.start());
  return starts;
}

size_t count_among(const Blocks& blocks, const std::set<char*>& starts) {
  return static_cast<size_t>(std::count_if(
      blocks.begin(), blocks.end(),
      [&](const Block& block) { return starts.count(block.start()) != 0; }));
}

// A sleeping thread has sent `sent` blocks, and this one frees them after it
// has made `made` of its own. Returns how many of them the sender gets back.
size_t count_returned(size_t size, size_t sent, size_t made) {
  set_purge_delay(std::chrono::milliseconds(-1));
  fbf::free(alloc(1));
  Blocks live = make_blocks(size, made);
  Blocks messages;
  std::set<char*> starts;
  size_t returned = 0;
  {
    const Sleeper sender([&] { messages = make_blocks(size, sent); },
                         [&] {
                           messages = make_blocks(size, sent + 64);
                           returned = count_among(messages, starts);
                         });
    starts = starts_of(messages);
    check_and_free(messages);
  }
  live.insert(live.end(), messages.begin(), messages.end());
  audit(live);
  return returned;
}

TEST(Messages, ServeAReceiverThatAlsoSendsBeforeTheSlotsThatItGetsBack) {
  for (const size_t size : {48, 288, 1024, 3000}) {
    in_child_process([&] {
      set_purge_delay(std::chrono::milliseconds(-1));
      const size_t count = 3 * kTreeBytes / size;
      Blocks received;
      Blocks replies;
      const Sleeper peer([&] { received = make_blocks(size, count); });
      Blocks sent = make_blocks(size, count);
      const std::set<char*> in_the_cache = starts_of(received);
      on_new_thread([&] { check_and_free(sent); });
      check_and_free(received);
      replies = make_blocks(size, count);
      EXPECT_GT(count_among(replies, in_the_cache), count / 2) << size;
      audit(replies);
    });
  }
}

FRESH_TEST(Messages, GoBackToTheSenderFromAThreadThatOnlyReceives) {
  constexpr size_t kCount = 4 * kTreeBytes / 256;
  EXPECT_EQ(count_returned(256, kCount, 0), kCount);
}

constexpr size_t kSlots = kTreeBytes / 256;

// Frees half of each of six trees of a sleeping thread. Returns how many of
// them this one then owns.
size_t count_adopted() {
  Blocks messages;
  const Sleeper sender([&] { messages = make_blocks(256, 6 * kSlots); });
  size_t adopted = 0;
  for (size_t first = 0; first < messages.size(); first += kSlots) {
    for (size_t index = 0; index < kSlots / 2; ++index)
      messages[first + index].check_and_free();
    // A hint counts only in the thread's own trees.
    void* const near = alloc_near(256, messages[first].start());
    adopted += near == messages[first].start() ? 1 : 0;
    fbf::free(near);
  }
  return adopted;
}

TEST(Messages, AReceiverAdoptsOnlyAsMuchAsItHasAUseFor) {
  for (const size_t trees : {0, 1, 3}) {
    in_child_process([&] {
      set_purge_delay(std::chrono::milliseconds(-1));
      fbf::free(alloc(1));
      const Blocks own = make_blocks(256, trees * kSlots / 2 + 1);
      const size_t adopted = count_adopted();
      EXPECT_GE(adopted, trees);
      EXPECT_LE(adopted, trees + (trees == 0 ? 0 : 1));
    });
  }
}

FRESH_TEST(Messages, AReceiverAdoptsNothingOfASizeUnusedSinceASweep) {
  set_purge_delay(std::chrono::milliseconds(-1));
  fbf::free(alloc(1));
  const Blocks own = make_blocks(256, 3 * kSlots / 2 + 1);
  on_new_thread([] { trim(); });
  fbf::free(alloc(1));
  EXPECT_EQ(count_adopted(), 0U);
}

FRESH_TEST(Messages, GoBackToASenderThatHasYetToUseUpItsTree) {
  constexpr size_t kCount = kTreeBytes / 256 / 2;
  EXPECT_EQ(count_returned(256, kCount, 8 * kCount), kCount);
}

FRESH_TEST(Messages, StayInTheirArena) {
  constexpr size_t kCount = 4 * kTreeBytes / 256;
  Arena arena;
  Blocks messages;
  on_new_thread([&] {
    const Arena::Scope scope(&arena);
    messages = make_blocks(256, kCount);
  });
  const std::set<char*> starts = starts_of(messages);
  Blocks own = make_blocks(256, kCount);
  // A survivor keeps each tree from ending.
  for (size_t index = 0; index < kCount; ++index) {
    if (index % 256 != 255) messages[index].check_and_free();
  }
  Blocks more = make_blocks(256, kCount);
  EXPECT_EQ(count_among(more, starts), 0U);
}

}  // namespace
}  // namespace fbf::stress
