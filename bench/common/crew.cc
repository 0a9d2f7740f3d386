#include "bench/common/crew.h"

#include <algorithm>
#include <numeric>
#include <thread>

namespace fbf::bench {

Crew::Crew(size_t size) : spans_(size) {
  pthread_barrier_init(&barrier_, nullptr, static_cast<unsigned>(size));
}

Crew::~Crew() { pthread_barrier_destroy(&barrier_); }

uint64_t Crew::run(const std::function<uint64_t(size_t)>& job) {
  std::vector<uint64_t> results(size());
  std::vector<std::thread> threads;
  threads.reserve(size());
  for (size_t member = 0; member < size(); ++member) {
    threads.emplace_back([&, member] { results[member] = job(member); });
  }
  for (std::thread& thread : threads) thread.join();
  return std::accumulate(results.begin(), results.end(), uint64_t{0});
}

void Crew::timed(size_t member, const std::function<void()>& work) {
  meet();
  const Nanoseconds start = cpu_time(work_clock);
  work();
  spans_[member] = {start, cpu_time(work_clock)};
  meet();
}

void Crew::meet() { pthread_barrier_wait(&barrier_); }

Nanoseconds Crew::elapsed() const {
  Span all = spans_.front();
  for (const Span& span : spans_) {
    all = {std::min(all.start, span.start), std::max(all.finish, span.finish)};
  }
  return all.finish - all.start;
}

}  // namespace fbf::bench
