// Records which threads touch each cache line of fbf's atomics, and how often
// they write it.

#ifndef FBF_BENCH_SHARING_LEDGER_H_
#define FBF_BENCH_SHARING_LEDGER_H_

#include <cstddef>
#include <cstdint>

namespace fbf::bench {

enum class Access : uint8_t { kLoad, kStore, kLocked };

constexpr size_t kMembers = 8;

// From now on the calling thread's accesses count as this member's. Those of a
// thread that has not joined are ignored.
void join_ledger(size_t member);
void leave_ledger();

void record(const void* address, Access access);

struct Writes {
  size_t locked = 0;
  size_t shared = 0;  // To lines that another member touched.
  size_t global = 0;  // To lines that most members touched.
};

// Adds the ledger to `sum` and clears it. No member may be recording.
void settle_ledger(Writes& sum);

}  // namespace fbf::bench

#endif  // FBF_BENCH_SHARING_LEDGER_H_
