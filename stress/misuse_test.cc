// Every bad free ends in one line that names the fault and the address.

#include <sys/mman.h>

#include <algorithm>
#include <atomic>
#include <csignal>
#include <cstring>
#include <deque>
#include <functional>
#include <memory>
#include <sstream>
#include <string>
#include <thread>
#include <tuple>

#include "fbf/c_api.h"
#include "fbf/compact.h"
#include "fbf/fbf.h"
#include "gtest/gtest.h"
#include "lib/os/sanitizer.h"
#include "stress/audit.h"
#include "stress/block.h"
#include "stress/threads.h"

namespace fbf::stress {
namespace {

void expect_abort(const std::function<void()>& misuse, const std::string& fault,
                  const void* address) {
  std::ostringstream line;
  // An emulator adds a line of its own.
  line << "^fbf: " << fault << " " << address
       << (fault.find("foreign") == fault.npos ? "" : " [^\n]*RTLD_DEEPBIND\\)")
       << "\n(qemu: [^\n]*\n)?$";
  EXPECT_EXIT(misuse(), testing::KilledBySignal(SIGABRT), line.str());
}

constexpr char kDoubleFree[] = "double free of";
constexpr char kInterior[] = "invalid free of interior pointer";
constexpr char kForeign[] = "invalid free of foreign pointer";

constexpr size_t kGrownSize = 24 * kMiB;

// The test's thread owns `block_`. Each misuse runs in a child process.
class Misuse : public testing::TestWithParam<size_t> {
 protected:
  ~Misuse() override {
    block_.check_and_free();
    trim();
  }

  static size_t size() { return GetParam(); }
  static Block make() {
    return size() == kGrownSize ? make_grown_block(size()) : make_block(size());
  }
  // Mappings are slow under the sanitizers, so three of those have to do.
  static Blocks make_many(size_t count) {
    Blocks blocks(size() < kGrownSize ? count : 3);
    for (Block& block : blocks) block = make();
    return blocks;
  }

  char* start() const { return block_.start(); }

  void owner_frees() const { fbf::free(start()); }
  void other_frees() const {
    on_new_thread([this] { owner_frees(); });
  }

  // Whatever `first` has done, a free by either thread is then one too many.
  void expect_double_free_after(const std::function<void()>& first) const {
    for (const auto second : {&Misuse::owner_frees, &Misuse::other_frees}) {
      expect_abort(
          [&] {
            first();
            (this->*second)();
          },
          kDoubleFree, start());
    }
  }

  Block block_ = make();
};

TEST_P(Misuse, DoubleFreeAfterTheOwner) {
  expect_double_free_after([&] { owner_frees(); });
}

TEST_P(Misuse, DoubleFreeAfterAnotherThread) {
  expect_double_free_after([&] { other_frees(); });
}

TEST_P(Misuse, DoubleFreeAfterThePagesWentBack) {
  expect_double_free_after([&] {
    other_frees();
    trim();
  });
}

TEST_P(Misuse, DoubleFreeAfterManyOtherFrees) {
  Blocks others = make_many(size() < kMiB ? 300 : 10);
  expect_double_free_after([&] {
    owner_frees();
    check_and_free(others);
  });
  expect_double_free_after([&] {
    check_and_free(others);
    owner_frees();
  });
  check_and_free(others);
}

TEST_P(Misuse, DoubleFreeAfterTheOwnerHasExited) {
  Block neighbour;
  block_.check_and_free();
  on_new_thread([&] { block_ = make(); });
  expect_double_free_after([&] { other_frees(); });
  // With a neighbour the tree lives on, and the first free may adopt it.
  on_new_thread([&] { neighbour = make(); });
  expect_double_free_after([&] { other_frees(); });
  expect_double_free_after([&] { owner_frees(); });
  neighbour.check_and_free();
}

// If neither free sees the other, the merge that follows finds both.
TEST_P(Misuse, DoubleFreeAtTheSameInstant) {
  const Block neighbour = make();
  const auto race = [&] {
    std::atomic<int> ready{0};
    const auto free_together = [&] {
      for (++ready; ready != 2;) std::this_thread::yield();
      owner_frees();
    };
    std::thread other(free_together);
    free_together();
    other.join();
    trim();
  };
  for (int count = 0; count < 4; ++count) {
    expect_abort(race, kDoubleFree, start());
  }
  neighbour.check_and_free();
}

TEST_P(Misuse, EveryCallChecksThatTheBlockIsLive) {
  void* const twice[] = {start(), start()};
  expect_abort([&] { free_batch(twice, 2); }, kDoubleFree, start());
  const std::function<void()> calls[] = {
      [&] { fbf::free(start(), size()); },
      [&] { fbf_free(start()); },
      [&] { std::ignore = fbf::realloc(start(), size()); },
      [&] { std::ignore = relocate(start()); },
      [&] { std::ignore = alloc_replacement(start()); },
      [&] { usable_size(start()); }};
  for (const auto& call : calls) {
    expect_abort(
        [&] {
          owner_frees();
          call();
        },
        kDoubleFree, start());
  }
}

TEST_P(Misuse, InteriorPointer) {
  for (const size_t offset : {size_t{1}, size() / 2, size() - 1}) {
    char* const inside = start() + offset;
    const auto misuse = [&] { fbf::free(inside); };
    expect_abort(misuse, kInterior, inside);
    expect_abort([&] { on_new_thread(misuse); }, kInterior, inside);
  }
}

TEST_P(Misuse, SizedFreeWithAWrongSize) {
  for (const size_t wrong : {usable_size(start()) + 1, size() / 2, SIZE_MAX}) {
    // A small alignment can pad any smaller size up to 16.
    if (wrong < size() && size() <= 16) continue;
    const auto misuse = [&] { fbf::free(start(), wrong); };
    const std::string fault =
        "wrong size " + std::to_string(wrong) + " in sized free of";
    expect_abort(misuse, fault, start());
    expect_abort([&] { on_new_thread(misuse); }, fault, start());
  }
}

// The fast path looks only at the lower half of an address at first.
TEST_P(Misuse, ForeignPointerThatLooksLikeABlock) {
  fbf::free(alloc(size()));
  void* const far = reinterpret_cast<void*>(
      reinterpret_cast<uintptr_t>(start()) ^ uintptr_t{1} << 50);
  expect_abort([&] { fbf::free(far); }, kForeign, far);
}

TEST_P(Misuse, StrayWritesIntoFreedBlocksHarmNothing) {
  if (internal::sanitizer::checks_addresses()) {
    GTEST_SKIP() << "AddressSanitizer reports the first of them.";
  }
  Blocks blocks = make_many(size() < 64 * kKiB ? 200 : 6);
  Blocks live = {block_};
  Blocks freed;
  // A freed mapping must stay mapped.
  set_purge_delay(std::chrono::milliseconds(-1));
  for (size_t index = 0; index < blocks.size(); ++index) {
    const Block& block = blocks[index];
    (index % 3 == 0 ? live : freed).push_back(block);
    if (index % 3 == 1) block.check_and_free();
    if (index % 3 == 2) on_new_thread([&] { block.check_and_free(); });
  }
  const size_t each_end = std::min(size(), 8 * kMiB);
  for (const Block& block : freed) {
    std::memset(block.start(), 0xff, each_end);
    std::memset(block.start() + size() - each_end, 0xff, each_end);
  }
  audit(live);

  blocks = make_many(blocks.size());
  live.insert(live.end(), blocks.begin(), blocks.end());
  audit(live);
  live.erase(live.begin());
  check_and_free(live);
}

// Slots of three sizes, runs of two, and both kinds of mapping.
INSTANTIATE_TEST_SUITE_P(Sizes, Misuse,
                         testing::Values(2, 48, 100'000, kMiB, 16 * kMiB,
                                         kGrownSize, kGiantSize),
                         testing::PrintToStringParamName());

// Threads that start after the free need memory for their own metadata.
TEST(MisuseOfAnySize, StrayWritesMissTheHeapsOfLaterThreads) {
  if (internal::sanitizer::checks_addresses()) GTEST_SKIP();
  Blocks freed = make_blocks(kMiB, 40);
  for (const Block& block : freed) block.check_and_free();
  const auto use_heap = [] { make_block(48).check_and_free(); };
  {
    std::deque<Sleeper> threads;
    while (threads.size() < 8) threads.emplace_back(use_heap, use_heap);
    for (const Block& block : freed) std::memset(block.start(), 0xff, kMiB);
  }
  audit_empty();
}

TEST(MisuseOfAnySize, ForeignPointer) {
  static int global = 0;
  int local = 0;
  const auto from_libc = std::make_unique<int>();
  void* const foreign[] = {&global, &local, from_libc.get(),
                           reinterpret_cast<void*>(16), MAP_FAILED};
  for (void* const address : foreign) {
    EXPECT_FALSE(owns(address));
    expect_abort([&] { fbf::free(address); }, kForeign, address);
  }
}

}  // namespace
}  // namespace fbf::stress
