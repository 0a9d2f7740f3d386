// Relacy's threads are fibers of one real thread. This gives each its own copy
// of the program's thread-local variables.

#ifndef FBF_STRESS_MODEL_CHECKER_THREADS_H_
#define FBF_STRESS_MODEL_CHECKER_THREADS_H_

#include <cstdint>

namespace fbf::model {

// Gives every thread the variables as they are now, and enters the bystander.
void start_threads();

void enter_thread(int thread);
int current_thread();

// Remember and bring back the variables of all threads.
void save_threads();
void restore_threads();

uint64_t hash_threads();

// Whether an address is thread-local or on the calling fiber's stack.
bool is_private(const void* address);

// The finaliser of SplitMix64.
constexpr uint64_t mix(uint64_t value) {
  value = (value ^ value >> 30) * 0xbf58476d1ce4e5b9;
  value = (value ^ value >> 27) * 0x94d049bb133111eb;
  return value ^ value >> 31;
}

}  // namespace fbf::model

#endif  // FBF_STRESS_MODEL_CHECKER_THREADS_H_
