// Moves the clock that fbf reads. A program that links this hides the vDSO from
// fbf, and answers the system call that it then makes.

#ifndef FBF_STRESS_FAKE_CLOCK_H_
#define FBF_STRESS_FAKE_CLOCK_H_

#include <chrono>

namespace fbf::stress {

// A negative span steps back.
void skip_time(std::chrono::milliseconds span);

}  // namespace fbf::stress

#endif  // FBF_STRESS_FAKE_CLOCK_H_
