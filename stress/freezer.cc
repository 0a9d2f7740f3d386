#include "stress/freezer.h"

#include <pthread.h>
#include <ucontext.h>

#include <algorithm>
#include <cerrno>
#include <utility>

#include "stress/block.h"

namespace fbf::stress {
namespace {

constexpr int kSignal = SIGUSR1;

Freezer* current_freezer;

uintptr_t program_counter(const void* context) {
  const mcontext_t& machine =
      static_cast<const ucontext_t*>(context)->uc_mcontext;
#ifdef __x86_64__
  return machine.gregs[REG_RIP];
#else
  return machine.pc;
#endif
}

// `how` is SIG_BLOCK or SIG_UNBLOCK. New threads inherit it.
void mask_signal(int how, sigset_t* before = nullptr) {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, kSignal);
  pthread_sigmask(how, &signals, before);
}

}  // namespace

Freezer::Truce::Truce() { mask_signal(SIG_BLOCK, &before_); }

Freezer::Truce::~Truce() { pthread_sigmask(SIG_SETMASK, &before_, nullptr); }

Freezer::Freezer(std::function<void()> shift,
                 const std::vector<std::string>& functions) {
  for (const std::string& name : functions) focus_.push_back({code_of(name)});
  const Code code = library_code();
  code_start_ = code.start;
  stops_.resize(code.bytes);
  current_freezer = this;

  mask_signal(SIG_BLOCK);
  struct sigaction action{};
  action.sa_sigaction = on_signal;
  action.sa_flags = SA_SIGINFO | SA_RESTART;
  sigevent event{};
  event.sigev_notify = SIGEV_SIGNAL;
  event.sigev_signo = kSignal;
  require(sigaction(kSignal, &action, nullptr) == 0 &&
              timer_create(CLOCK_MONOTONIC, &event, &timer_) == 0,
          "cannot set up the timer");

  supervisor_ = std::thread([this, shift = std::move(shift)] {
    while (!done_) {
      on_new_thread([&] {
        mask_signal(SIG_UNBLOCK);
        shift();
      });
    }
  });
  arm();
  frozen_.pass();
}

Freezer::~Freezer() {
  done_ = true;
  thawed_.open();
  supervisor_.join();
  timer_delete(timer_);
}

void Freezer::freeze_elsewhere() {
  thawed_.open();
  frozen_.pass();
}

size_t Freezer::fewest_in_a_function() const {
  size_t fewest = SIZE_MAX;
  for (const Focus& focus : focus_) fewest = std::min(fewest, focus.freezes);
  return fewest;
}

void Freezer::on_signal(int /*signal*/, siginfo_t* /*info*/, void* context) {
  const int saved_errno = errno;
  current_freezer->consider(program_counter(context));
  errno = saved_errno;
}

void Freezer::consider(uintptr_t counter) {
  const uintptr_t offset = counter - code_start_;
  const auto focus =
      std::find_if(focus_.begin(), focus_.end(), [&](const Focus& candidate) {
        return counter - candidate.code.start < candidate.code.bytes;
      });
  const bool wanted =
      focus_.empty() ? offset < stops_.size() : focus != focus_.end();
  // The longer it has waited the less it minds, so that the wait ends.
  if (wanted && stops_[offset] <= misses_ / 8) {
    if (focus != focus_.end()) ++focus->freezes;
    distinct_ += stops_[offset]++ == 0 ? 1 : 0;
    ++freezes_;
    misses_ = 0;
    frozen_.open();
    thawed_.pass();
  }
  ++misses_;
  if (!done_) arm();
}

// The wait grows with the misses, so that the victim gets to run between two
// signals however slow they are. A few small functions need many signals.
void Freezer::arm() {
  const size_t jitter = ++signals_ * 7919 % 20'000;
  const size_t longest = focus_.empty() ? 10'000 : 100;
  itimerspec once{};
  once.it_value.tv_nsec =
      static_cast<long>(5'000 + jitter + misses_ % longest * 200);
  timer_settime(timer_, 0, &once, nullptr);
}

}  // namespace fbf::stress
