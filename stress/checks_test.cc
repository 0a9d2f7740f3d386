// The checks that the other tests lean on can fail.

#include <functional>
#include <vector>

#include "fbf/fbf.h"
#include "gtest/gtest.h"
#include "lib/blocks/live_block.h"
#include "lib/inspect/process_check.h"
#include "lib/pages/purge.h"
#include "lib/space/address_map.h"
#include "lib/space/budget.h"
#include "lib/space/granule_sets.h"
#include "lib/space/region.h"
#include "lib/space/runs.h"
#include "lib/trees/tree.h"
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

Tree& tree_of(const Block& block) { return Tree::of(Entry::of(block.start())); }

void purge_granule(char* start) {
  Purge purge = {Scope::kAll};
  purge_pages(start - Region::offset_of(start) % kGranule, kGranule, purge);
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
  const Blocks blocks = stress::make_blocks(4096, 2);
  Tree& tree = tree_of(blocks[0]);
  Bin& bin = *Entry::of(tree.base).bin.load();
  blocks[1].check_and_free();
  const auto free_unannounced = [&] {
    tree.marks[0] = kFree;
    tree.remote[0] = 1;
    tree.remote_summary = 1;
  };
  expect_found("a slot is lost, or in two bins",
               [&] { bin.top -= Bin::kStep; });
  expect_found("a bin holds a slot that is live or in its tree",
               [&] { tree.marks[1] = kLive; });
  expect_found("a mark disagrees with its leaf",
               [&] { tree.marks[0] = kFree; });
  expect_found("a live slot is free", [&] { tree.leaves()[0] |= 1; });
  expect_found("a summary disagrees with its leaf", [&] { tree.summary ^= 1; });
  expect_found("a tree was left locked", [&] { tree.try_lock(); });
  expect_found("a slot in use is purged", [&] { purge_granule(tree.base); });
  expect_found("a tree does not know its owner",
               [&] { Entry::of(tree.base).bin = &bin + 1; });
  expect_found("a summary hides a remote slot", [&] {
    free_unannounced();
    tree.remote_summary = 0;
  });
  expect_found("no sweep will come to a remote slot", [&] {
    free_unannounced();
    tree.listing = Listing::kQuiet;
    trees_to_sweep().clear(granule_number(tree.base));
  });
  expect_found("an owner was not told of a remote slot", [&] {
    stress::make_blocks(4096, tree.slots - 1);
    free_unannounced();
  });
}

FRESH_TEST(Checks, FindDamageToTheGlobalPool) {
  const Block run = make_block(kMiB);
  make_block(kMiB).check_and_free();
  Region& region = Region::of(run.start());
  expect_found("a granule is neither free nor in use",
               [] { claim_run(1, Granules::kDirty); });
  expect_found("a granule is both free and in use",
               [&] { release_run(run.start() + kGranule, 1, false); });
  expect_found("a free run is hidden from the search", [&] {
    for (Atomic<uint16_t>& bound : region.run_bounds[1]) bound = 0;
  });
  expect_found("a granule has two uses", [&] {
    set_occupant(run.start() + kGranule, 1, Occupant(Occupant::kTree));
  });
  expect_found("a live run block is purged",
               [&] { purge_granule(run.start()); });
  expect_found("the committed count disagrees with the pages",
               [] { committed_bytes.add(kMinPage); });
  expect_found("a clean granule has pages, which no sweep will find",
               [] { release_run(claim_run(1, Granules::kDirty), 1, false); });
}

// The other tests count on these sizes to reach each kind of block.
FRESH_TEST(Checks, UseSizesOfEveryKind) {
  const auto kind_of = [](const Block& block) {
    return LiveBlock::at(block.start()).kind;
  };
  EXPECT_EQ(kind_of(make_block(100'000)), LiveBlock::kSlot);
  EXPECT_EQ(kind_of(make_block(kMiB)), LiveBlock::kRun);
  EXPECT_EQ(kind_of(make_block(16 * kMiB)), LiveBlock::kRun);
  EXPECT_EQ(kind_of(make_block(stress::kGiantSize)), LiveBlock::kMapping);
  EXPECT_EQ(kind_of(stress::make_grown_block(16 * kMiB)), LiveBlock::kMapping);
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
