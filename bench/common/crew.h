#ifndef FBF_BENCH_COMMON_CREW_H_
#define FBF_BENCH_COMMON_CREW_H_

#include <pthread.h>

#include <cstddef>
#include <cstdint>
#include <functional>
#include <vector>

#include "bench/common/stopwatch.h"

namespace fbf::bench {

// A fixed number of threads that are timed together. Waiting threads sleep, so
// a crew may outnumber the cores.
class Crew {
 public:
  explicit Crew(size_t size);
  Crew(const Crew&) = delete;
  Crew& operator=(const Crew&) = delete;
  ~Crew();

  size_t size() const { return spans_.size(); }

  // Runs job(member) on a new thread for each member. Returns the results' sum.
  uint64_t run(const std::function<uint64_t(size_t)>& job);

  // Every member calls this once in its job, between set-up and tear-down.
  void timed(size_t member, const std::function<void()>& work);

  // Returns once every member has called it.
  void meet();

  // From the first member's start of timed work to the last one's finish.
  Nanoseconds elapsed() const;

  // A member's part of `count` items is [share(member), share(member + 1)).
  size_t share(size_t member, size_t count) const {
    return count * member / size();
  }

 private:
  struct Span {
    Nanoseconds start, finish;
  };

  std::vector<Span> spans_;
  pthread_barrier_t barrier_{};
};

}  // namespace fbf::bench

#endif  // FBF_BENCH_COMMON_CREW_H_
