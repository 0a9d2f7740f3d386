#include "stress/crew.h"

#include <algorithm>
#include <chrono>

#include "stress/threads.h"

namespace fbf::stress {

Crew::Crew(size_t threads, uint64_t seed) : exchange_(threads) {
  pthread_barrier_init(&barrier_, nullptr, static_cast<unsigned>(threads) + 1);
  Worker::Habits habits;
  habits.most_blocks = std::max<size_t>(65536 / threads, 512);
  habits.longest_phase = 2 * habits.most_blocks;
  habits.steps_per_trim = 1 << 20;
  habits.rarity = 32;
  for (size_t index = 0; index < threads; ++index) {
    Member& member = members_.emplace_back(
        seeded_dice(seed, threads << 32 | index), exchange_, habits);
    member.thread =
        std::thread([this, &member, index] { serve(member, index % 2 == 0); });
  }
}

Crew::~Crew() {
  share_ = 0;
  meet();
  for (Member& member : members_) member.thread.join();
  pthread_barrier_destroy(&barrier_);
}

void Crew::run_round(uint64_t operations, bool expect_refusals) {
  share_ = operations / members_.size() + 1;
  for (Member& member : members_) {
    member.worker.expect_refusals(expect_refusals);
  }
  meet();
  meet();
}

void Crew::serve(Member& member, bool keeps_thread) {
  for (meet(); share_ != 0; meet()) {
    if (keeps_thread) {
      const uint64_t before_nap = member.dice->below(share_);
      member.worker.run(before_nap);
      // Long enough for the sweeps of a short delay to empty its bins.
      if (member.dice->one_in(4)) {
        std::this_thread::sleep_for(
            std::chrono::milliseconds(member.dice->below(20)));
      }
      member.worker.run(share_ - before_nap);
    }
    for (uint64_t left = keeps_thread ? 0 : share_; left != 0;) {
      const uint64_t shift =
          std::min<uint64_t>(member.dice->between_powers(2, 20), left);
      on_new_thread([&] { member.worker.run(shift); });
      left -= shift;
    }
    meet();
  }
}

Blocks Crew::blocks() const {
  Blocks all = exchange_.blocks();
  for (const Member& member : members_) {
    const Blocks& held = member.worker.blocks();
    all.insert(all.end(), held.begin(), held.end());
  }
  return all;
}

uint64_t Crew::operations() const {
  uint64_t sum = 0;
  for (const Member& member : members_) sum += member.worker.operations();
  return sum;
}

uint64_t Crew::refusals() const {
  uint64_t sum = 0;
  for (const Member& member : members_) sum += member.worker.refusals();
  return sum;
}

}  // namespace fbf::stress
