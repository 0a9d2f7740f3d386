// An Atomic for the seam in fbf/internal/atomic.h that reports each access.

#ifndef FBF_BENCH_SHARING_ATOMIC_H_
#define FBF_BENCH_SHARING_ATOMIC_H_

#include <atomic>

#include "bench/sharing/ledger.h"

namespace fbf::internal {

template <class T>
class Atomic {
 public:
  Atomic() = default;
  // NOLINTNEXTLINE(google-explicit-constructor): as std::atomic.
  constexpr Atomic(T value) : value_(value) {}

  T load(std::memory_order order) const {
    bench::record(this, bench::Access::kLoad);
    return value_.load(order);
  }
  void store(T value, std::memory_order order) {
    bench::record(this, bench::Access::kStore);
    value_.store(value, order);
  }

  T exchange(T value, std::memory_order order) {
    return locked().exchange(value, order);
  }
  T fetch_add(T value, std::memory_order order) {
    return locked().fetch_add(value, order);
  }
  T fetch_sub(T value, std::memory_order order) {
    return locked().fetch_sub(value, order);
  }
  T fetch_and(T value, std::memory_order order) {
    return locked().fetch_and(value, order);
  }
  T fetch_or(T value, std::memory_order order) {
    return locked().fetch_or(value, order);
  }

  template <class... Orders>
  bool compare_exchange_strong(T& expected, T desired, Orders... orders) {
    return locked().compare_exchange_strong(expected, desired, orders...);
  }
  template <class... Orders>
  bool compare_exchange_weak(T& expected, T desired, Orders... orders) {
    return compare_exchange_strong(expected, desired, orders...);
  }

 private:
  std::atomic<T>& locked() {
    bench::record(this, bench::Access::kLocked);
    return value_;
  }

  std::atomic<T> value_;
};

inline void light_fence() {
  std::atomic_signal_fence(std::memory_order_seq_cst);
}

}  // namespace fbf::internal

#endif  // FBF_BENCH_SHARING_ATOMIC_H_
