#ifndef FBF_STRESS_THREADS_H_
#define FBF_STRESS_THREADS_H_

#include <semaphore.h>

#include <functional>
#include <thread>

namespace fbf::stress {

// Lets one waiter through for each opening. It allocates nothing and takes no
// lock, so a signal handler may use it.
class Gate {
 public:
  Gate() { sem_init(&semaphore_, 0, 0); }
  Gate(const Gate&) = delete;
  Gate& operator=(const Gate&) = delete;
  ~Gate() { sem_destroy(&semaphore_); }

  void open() { sem_post(&semaphore_); }
  void pass() {
    while (sem_wait(&semaphore_) != 0) {
    }
  }

 private:
  sem_t semaphore_{};
};

// A thread that has run `first`, and then sleeps. As this object goes, the
// thread runs `last` and exits.
class Sleeper {
 public:
  explicit Sleeper(
      const std::function<void()>& first,
      const std::function<void()>& last = [] {})
      : thread_([this, &first, last] {
          first();
          asleep_.open();
          wake_.pass();
          last();
        }) {
    asleep_.pass();
  }
  Sleeper(const Sleeper&) = delete;
  Sleeper& operator=(const Sleeper&) = delete;
  ~Sleeper() {
    wake_.open();
    thread_.join();
  }

 private:
  Gate asleep_;
  Gate wake_;
  std::thread thread_;
};

inline void on_new_thread(const std::function<void()>& body) {
  std::thread(body).join();
}

}  // namespace fbf::stress

#endif  // FBF_STRESS_THREADS_H_
