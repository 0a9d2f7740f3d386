// Counts, for each path through the heaps, the writes to cache lines that
// several threads touch. Those are what would stop fbf scaling on many cores.

#include <cstddef>
#include <cstdint>
#include <functional>
#include <thread>
#include <vector>

#include "absl/strings/str_format.h"
#include "bench/common/block.h"
#include "bench/common/crew.h"
#include "bench/sharing/ledger.h"
#include "fbf/fbf.h"

namespace fbf::bench {
namespace {

constexpr size_t kSmall = 64;
constexpr size_t kKiB = 1024;

using Blocks = std::vector<void*>;
using Round = std::function<void(Crew& crew, size_t member)>;

// Every member runs `round`, which makes `operations`, once to warm up and then
// `rounds` times on the record.
void count(const char* path, size_t rounds, size_t operations,
           const Round& round) {
  Writes writes;
  Crew crew(kMembers);
  crew.run([&](size_t member) -> uint64_t {
    round(crew, member);
    crew.meet();
    for (size_t done = 0; done < rounds; ++done) {
      join_ledger(member);
      round(crew, member);
      leave_ledger();
      crew.meet();
      if (member == 0) settle_ledger(writes);
      crew.meet();
    }
    return 0;
  });
  const auto each = [&](size_t total) {
    return static_cast<double>(total) /
           static_cast<double>(kMembers * rounds * operations);
  };
  absl::PrintF("%-52s %9.3f %9.3f %9.3f\n", path, each(writes.locked),
               each(writes.shared), each(writes.global));
  trim();
}

void fill(Blocks& blocks, size_t size) {
  for (void*& block : blocks) block = or_die(alloc(size));
}

void count_batches(const char* path, size_t size, size_t batch, size_t rounds) {
  count(path, rounds, batch, [&](Crew& crew, size_t) {
    Blocks blocks(batch);
    fill(blocks, size);
    crew.meet();
    free_batch(blocks.data(), batch);
  });
}

// Each member frees what the next one allocated.
void count_remote_frees() {
  constexpr size_t kBatch = 4000;
  std::vector<Blocks> batches(kMembers, Blocks(kBatch));
  count("64 B, freed by the next thread", 20, kBatch,
        [&](Crew& crew, size_t member) {
          fill(batches[member], kSmall);
          crew.meet();
          free_batch(batches[(member + 1) % kMembers].data(), kBatch);
        });
}

void count_short_threads() {
  constexpr size_t kBatch = 100;
  std::vector<Blocks> legacies(kMembers, Blocks(kBatch));
  count("A thread's life, inheriting and leaving 100 blocks", 100, 1,
        [&](Crew&, size_t member) {
          std::thread([&] {
            join_ledger(member);
            for (void*& block : legacies[member]) {
              fbf::free(block);
              block = or_die(alloc(kSmall));
            }
          }).join();
        });
  for (const Blocks& blocks : legacies) free_batch(blocks.data(), kBatch);
}

}  // namespace
}  // namespace fbf::bench

int main() {
  using fbf::bench::count_batches;
  using fbf::bench::kKiB;
  using fbf::bench::kSmall;
  absl::PrintF(
      "Atomic writes for one allocation and its free, on %d threads. A shared\n"
      "line is touched by two or more of them in one round, a global one by "
      "most.\n\n",
      fbf::bench::kMembers);
  absl::PrintF("%-52s %9s %9s %9s\n", "Path", "Locked", "Shared", "Global");
  // Many rounds, since the first few are served by common heaps.
  count_batches("64 B, one at a time", kSmall, 1, 20'000);
  count_batches("64 B, 4,000 at a time", kSmall, 4000, 20);
  count_batches("64 B, 200,000 at a time, through the global pool", kSmall,
                200'000, 2);
  fbf::bench::count_remote_frees();
  count_batches("256 KiB, four at a time", 256 * kKiB, 4, 200);
  count_batches("4 MiB", 4096 * kKiB, 1, 200);
  count_batches("32 MiB", 32768 * kKiB, 1, 200);
  count_batches("300 MiB", 307200 * kKiB, 1, 200);
  fbf::bench::count_short_threads();
}
