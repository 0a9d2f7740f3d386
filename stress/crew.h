#ifndef FBF_STRESS_CREW_H_
#define FBF_STRESS_CREW_H_

#include <pthread.h>

#include <cstddef>
#include <cstdint>
#include <deque>
#include <memory>
#include <thread>

#include "stress/block.h"
#include "stress/dice.h"
#include "stress/exchange.h"
#include "stress/worker.h"

namespace fbf::stress {

// Workers that run at once, in rounds, and are quiet in between. Half of them
// keep one thread, whose heap ages and which now and then sleeps. The others
// get a new thread again and again.
class Crew {
 public:
  Crew(size_t threads, uint64_t seed);
  Crew(const Crew&) = delete;
  Crew& operator=(const Crew&) = delete;
  // Ends the threads and frees every block.
  ~Crew();

  // Shares out about this many operations, and waits for them.
  void run_round(uint64_t operations, bool expect_refusals);

  Blocks blocks() const;
  uint64_t operations() const;
  uint64_t refusals() const;

 private:
  struct Member {
    Member(std::unique_ptr<Dice> own_dice, Exchange& exchange,
           Worker::Habits habits)
        : dice(std::move(own_dice)), worker(*dice, exchange, habits) {}

    std::unique_ptr<Dice> dice;
    Worker worker;
    std::thread thread;
  };

  void serve(Member& member, bool keeps_thread);
  void meet() { pthread_barrier_wait(&barrier_); }

  Exchange exchange_;
  std::deque<Member> members_;
  pthread_barrier_t barrier_{};
  uint64_t share_ = 0;  // Written between rounds. Zero ends the threads.
};

}  // namespace fbf::stress

#endif  // FBF_STRESS_CREW_H_
