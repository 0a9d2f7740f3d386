// The checker's side of the seam in fbf/internal/atomic.h.
//
// This Atomic is as small as the real one and needs no constructor, so the
// library keeps its layout and can still take zero pages for objects. Relacy's
// record of each one lies in a table on the side.

#ifndef FBF_STRESS_MODEL_CHECKER_ATOMIC_H_
#define FBF_STRESS_MODEL_CHECKER_ATOMIC_H_

#include <cstdint>
#include <type_traits>

#include "stress/model/checker/memory.h"
#include "stress/model/checker/mutant.h"

namespace fbf::internal {

template <class T>
class Atomic {
  using Order = std::memory_order;
  using Site = model::Site;
  using Change = model::Change;

 public:
  Atomic() = default;
  constexpr Atomic(T value) : value_(value) {}
  Atomic(const Atomic&) = delete;
  Atomic& operator=(const Atomic&) = delete;

  T load(Order order, Site site = Site()) const {
    return from_bits(model::load(place(), order, site));
  }
  void store(T value, Order order, Site site = Site()) {
    model::store(place(), to_bits(value), order, site);
  }

  T exchange(T value, Order order, Site site = Site()) {
    return modify(Change::kReplace, value, order, site);
  }
  T fetch_add(T value, Order order, Site site = Site()) {
    return modify(Change::kAdd, value, order, site);
  }
  T fetch_sub(T value, Order order, Site site = Site()) {
    return modify(Change::kAdd, -value, order, site);
  }
  T fetch_and(T value, Order order, Site site = Site()) {
    return modify(Change::kAnd, value, order, site);
  }
  T fetch_or(T value, Order order, Site site = Site()) {
    return modify(Change::kOr, value, order, site);
  }

  bool compare_exchange_strong(T& expected, T desired, Order success,
                               Order failure, Site site = Site()) {
    const T wanted = expected;
    const T found = from_bits(model::compare_exchange(
        place(), to_bits(wanted), to_bits(desired), success, failure, site));
    if (found != wanted) expected = found;
    return found == wanted;
  }
  bool compare_exchange_weak(T& expected, T desired, Order success,
                             Order failure, Site site = Site()) {
    return !model::fails_spuriously() &&
           compare_exchange_strong(expected, desired, success, failure, site);
  }

  // A failure only loads, which ignores the release half of an order.
  bool compare_exchange_strong(T& expected, T desired, Order order,
                               Site site = Site()) {
    return compare_exchange_strong(expected, desired, order, order, site);
  }
  bool compare_exchange_weak(T& expected, T desired, Order order,
                             Site site = Site()) {
    return compare_exchange_weak(expected, desired, order, order, site);
  }

 private:
  static uint64_t to_bits(T value) {
    if constexpr (std::is_pointer_v<T>) {
      return reinterpret_cast<uint64_t>(value);
    } else {
      return static_cast<uint64_t>(value) &
             ~uint64_t{0} >> (64 - 8 * sizeof(T));
    }
  }
  static T from_bits(uint64_t bits) {
    if constexpr (std::is_pointer_v<T>) {
      return reinterpret_cast<T>(bits);
    } else {
      return static_cast<T>(bits);
    }
  }

  model::Place place() const { return {const_cast<Atomic*>(this), sizeof(T)}; }
  T modify(Change change, T operand, Order order, Site site) {
    return from_bits(
        model::modify(place(), change, to_bits(operand), order, site));
  }

  T value_;
};

inline void light_fence() { model::light_fence(); }

}  // namespace fbf::internal

#endif  // FBF_STRESS_MODEL_CHECKER_ATOMIC_H_
