#ifndef FBF_STRESS_EXCHANGE_H_
#define FBF_STRESS_EXCHANGE_H_

#include <atomic>
#include <cstddef>
#include <memory>
#include <vector>

#include "fbf/arena.h"
#include "stress/block.h"

namespace fbf::stress {

// Where threads swap parcels of live blocks. It takes no lock, so that a frozen
// thread can hold nobody up here.
class Exchange {
 public:
  explicit Exchange(size_t places) : places_(places) {
    for (auto& place : places_) place = new Blocks;
  }
  Exchange(const Exchange&) = delete;
  Exchange& operator=(const Exchange&) = delete;
  ~Exchange() {
    for (auto& place : places_) {
      check_and_free(*std::unique_ptr<Blocks>(place.load()));
    }
  }

  size_t places() const { return places_.size(); }

  // For all of its users at once.
  Arena& arena() { return arena_; }

  void swap(size_t place, std::unique_ptr<Blocks>& parcel) {
    parcel.reset(
        places_[place].exchange(parcel.release(), std::memory_order_acq_rel));
  }

  // For a moment when nobody swaps.
  Blocks blocks() const {
    Blocks all;
    for (const Blocks* parcel : places_) {
      all.insert(all.end(), parcel->begin(), parcel->end());
    }
    return all;
  }

 private:
  Arena arena_{"exchange"};
  // Written by any thread. Each swap pairs with the one before it, and hands
  // over the parcel.
  std::vector<std::atomic<Blocks*>> places_;
};

}  // namespace fbf::stress

#endif  // FBF_STRESS_EXCHANGE_H_
