// A libFuzzer target. The input makes a Worker's choices, and says which thread
// it runs on and under what limit. The heap is audited after every turn.

#include <cstddef>
#include <cstdint>

#include "fbf/fbf.h"
#include "stress/audit.h"
#include "stress/dice.h"
#include "stress/exchange.h"
#include "stress/threads.h"
#include "stress/worker.h"

namespace fbf::stress {
namespace {

class InputDice : public Dice {
 public:
  InputDice(const uint8_t* data, size_t size)
      : next_(data), end_(data + size) {}

  bool spent() const { return next_ == end_; }

  // Reads as few bytes as the bound needs, and zeroes past the end.
  size_t below(size_t bound) override {
    size_t value = 0;
    for (size_t left = bound - 1; left != 0 && !spent(); left >>= 8) {
      value = value << 8 | *next_++;
    }
    return value % bound;
  }

 private:
  const uint8_t* next_;
  const uint8_t* end_;
};

void play(InputDice& dice) {
  Exchange exchange(1);
  // AddressSanitizer takes long over a giant's shadow, so few inputs have any.
  const bool makes_giants = dice.below(8) == 3;
  Worker worker(dice, exchange, {256, 64, 256, 4, 2, makes_giants});
  while (!dice.spent()) {
    const size_t limit = dice.one_in(4) ? dice.between_powers(12, 24) : 0;
    set_memory_limit(limit);
    worker.expect_refusals(limit != 0);
    const auto turn = [&] {
      for (size_t left = dice.below(64); left != 0 && !dice.spent(); --left) {
        worker.step();
      }
    };
    dice.one_in(3) ? on_new_thread(turn) : turn();

    Blocks live = exchange.blocks();
    live.insert(live.end(), worker.blocks().begin(), worker.blocks().end());
    audit(live);
  }
}

}  // namespace
}  // namespace fbf::stress

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  // What depends on the clock or on earlier inputs would not replay.
  fbf::set_purge_delay(std::chrono::milliseconds(-1));
  fbf::set_huge_pages(false);
  fbf::stress::InputDice dice(data, size);
  fbf::stress::play(dice);
  fbf::stress::audit_empty();
  return 0;
}
