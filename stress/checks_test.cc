// The checks that the other tests lean on can fail.

#include <functional>
#include <vector>

#include "fbf/fbf.h"
#include "gtest/gtest.h"
#include "lib/heap/process_check.h"
#include "lib/heap/thread.h"
#include "lib/pages/commit.h"
#include "lib/pages/runs.h"
#include "lib/space/address_map.h"
#include "lib/space/budget.h"
#include "lib/space/lanes.h"
#include "lib/space/region.h"
#include "lib/trees/route.h"
#include "stress/audit.h"
#include "stress/block.h"
#include "stress/fresh_process.h"
#include "stress/process.h"
#include "stress/threads.h"

namespace fbf::internal {
namespace {

using stress::Block;
using stress::Blocks;
using stress::kMiB;
using stress::make_block;

Tree& tree_of(const Block& block) {
  return AddressMap::find(block.start()).tree();
}

// Does some damage to a sound heap, in a child process.
void expect_found(const char* broken, const std::function<void()>& damage) {
  stress::in_child_process([&] {
    ASSERT_STREQ(broken_process_invariant(), nullptr);
    damage();
    EXPECT_STREQ(broken_process_invariant(), broken);
  });
}

FRESH_TEST(Checks, FindDamageToAHeap) {
  const Block block = make_block(4096);
  Tree& tree = tree_of(block);
  expect_found("a tree miscounts its free slots", [&] {
    ++tree.shown;
    EXPECT_STRNE(broken_heap_invariant(), nullptr);
  });
  expect_found("a summary disagrees with its leaf", [&] { tree.summary ^= 2; });
  expect_found("a tree was left locked", [&] { Route(tree).try_lock(); });
  expect_found("a live slot is purged", [&] {
    trim();
    purge(tree.base, kGranule);
  });
  expect_found("a summary hides a remote slot",
               [&] { tree.leaves[0].remote = 1; });
  expect_found("an owner was not told of a remote slot", [&] {
    tree.leaves[0].remote = 1;
    tree.remote_summary = 1;
  });
}

FRESH_TEST(Checks, FindDamageToTheGlobalPool) {
  const Block run = make_block(kMiB);
  Block orphan;
  stress::on_new_thread([&] { orphan = make_block(48); });
  expect_found("a granule is neither free nor in use",
               [] { claim_run(1, Warmth::kCold); });
  expect_found("a granule is both free and in use",
               [&] { release_run(run.start() + kGranule, 1, Warmth::kWarm); });
  expect_found("a free run is hidden from the search", [&] {
    for (Atomic<Word>& warm : Region::of(run.start()).warm) warm = ~Word{0};
  });
  expect_found("a granule has two uses", [&] {
    AddressMap::fill(run.start() + kGranule, 1, Entry(&tree_of(orphan)));
  });
  expect_found("a live run block is purged",
               [&] { purge(run.start(), kGranule); });
  expect_found("the committed count disagrees with the pages",
               [] { committed_bytes.add(kMinPage); });
  expect_found("an orphan with room is not listed", [&] {
    listed_orphans(tree_of(orphan).size_class).take_first();
  });
}

// The other tests count on these sizes to reach each kind of block.
FRESH_TEST(Checks, UseSizesOfEveryKind) {
  const auto kind_of = [](size_t size) {
    return AddressMap::find(make_block(size).start()).kind();
  };
  EXPECT_EQ(kind_of(100'000), Entry::kTree);
  EXPECT_EQ(kind_of(kMiB), Entry::kRun);
  EXPECT_EQ(kind_of(16 * kMiB), Entry::kMapping);
}

TEST(Checks, FindAChangedOrDoubledOrLostBlock) {
  const auto change_last_byte = [](size_t size) {
    const Block block = make_block(size);
    block.start()[size - 1] ^= 1;
    block.check();
  };
  EXPECT_DEATH(change_last_byte(3), "a live block has changed");
  EXPECT_DEATH(change_last_byte(kMiB), "a live block has changed");
  EXPECT_DEATH(stress::audit(Blocks(2, make_block(8))), "two blocks overlap");
  EXPECT_DEATH((make_block(8), stress::audit({})), "miscounts live blocks");
}

TEST(Checks, TellALeakFromALevel) {
  std::vector<size_t> leaking;
  std::vector<size_t> swinging;
  for (size_t round = 0; round < stress::kSamplesToLevel; ++round) {
    leaking.push_back((20 + 3 * round) * kMiB);
    swinging.push_back((40 + round % 5 * 20) * kMiB);
  }
  EXPECT_FALSE(stress::levels_off(leaking));
  EXPECT_TRUE(stress::levels_off(swinging));
}

}  // namespace
}  // namespace fbf::internal
