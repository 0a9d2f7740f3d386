// Stops a thread at arbitrary instructions of libfbf.so.
//
// A timer interrupts the thread every few microseconds. The signal handler
// reads the program counter, and holds the thread only if that lies in the
// library's code. It passes over instructions that it has often stopped at, and
// so gets to the rare paths.

#ifndef FBF_STRESS_FREEZER_H_
#define FBF_STRESS_FREEZER_H_

#include <csignal>
#include <cstddef>
#include <cstdint>
#include <ctime>
#include <functional>
#include <string>
#include <vector>

#include "stress/library_code.h"
#include "stress/threads.h"

namespace fbf::stress {

// One at a time in a process.
class Freezer {
 public:
  // While it lives the calling thread gets no signal. A victim that waits would
  // else use up the timer's short intervals.
  class Truce {
   public:
    Truce();
    Truce(const Truce&) = delete;
    Truce& operator=(const Truce&) = delete;
    ~Truce();

   private:
    sigset_t before_{};
  };

  // Runs `shift` again and again, each time on a new thread: the victim.
  // If any `functions` are named, it stops only in those.
  explicit Freezer(std::function<void()> shift,
                   const std::vector<std::string>& functions = {});
  Freezer(const Freezer&) = delete;
  Freezer& operator=(const Freezer&) = delete;
  ~Freezer();

  // Lets the victim go on to another stop, and returns once it is frozen there.
  void freeze_elsewhere();

  size_t freezes() const { return freezes_; }
  size_t distinct_instructions() const { return distinct_; }
  size_t fewest_in_a_function() const;

 private:
  struct Focus {
    Code code;
    size_t freezes = 0;
  };

  static void on_signal(int, siginfo_t*, void* context);
  void consider(uintptr_t counter);
  void arm();

  uintptr_t code_start_ = 0;
  std::vector<uint16_t> stops_;  // For each byte of the library's code.
  timer_t timer_{};
  Gate frozen_;
  Gate thawed_;
  std::thread supervisor_;

  // The handler's while the victim runs, and the caller's while it is frozen.
  std::vector<Focus> focus_;
  size_t freezes_ = 0;
  size_t distinct_ = 0;
  size_t misses_ = 0;
  size_t signals_ = 0;
  bool done_ = false;
};

}  // namespace fbf::stress

#endif  // FBF_STRESS_FREEZER_H_
