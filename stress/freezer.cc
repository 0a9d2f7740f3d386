#include "stress/freezer.h"

#include <link.h>
#include <pthread.h>
#include <ucontext.h>

#include <cerrno>
#include <cstring>
#include <utility>

#include "stress/block.h"

namespace fbf::stress {
namespace {

constexpr int kSignal = SIGUSR1;

Freezer* current_freezer;

struct Code {
  uintptr_t start = 0;
  size_t bytes = 0;
};

Code library_code() {
  Code code;
  dl_iterate_phdr(
      [](dl_phdr_info* object, size_t, void* found) {
        if (std::strstr(object->dlpi_name, "/libfbf.so") == nullptr) return 0;
        for (size_t index = 0; index < object->dlpi_phnum; ++index) {
          const auto& segment = object->dlpi_phdr[index];
          if (segment.p_type == PT_LOAD && (segment.p_flags & PF_X) != 0) {
            *static_cast<Code*>(found) = {object->dlpi_addr + segment.p_vaddr,
                                          segment.p_memsz};
          }
        }
        return 1;
      },
      &code);
  require(code.bytes != 0, "libfbf.so is not loaded");
  return code;
}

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
void mask_signal(int how) {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, kSignal);
  pthread_sigmask(how, &signals, nullptr);
}

}  // namespace

Freezer::Freezer(std::function<void()> shift) {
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

void Freezer::on_signal(int /*signal*/, siginfo_t* /*info*/, void* context) {
  const int saved_errno = errno;
  current_freezer->consider(program_counter(context));
  errno = saved_errno;
}

void Freezer::consider(uintptr_t counter) {
  const uintptr_t offset = counter - code_start_;
  // The longer it has waited the less it minds, so that the wait ends.
  if (offset < stops_.size() && stops_[offset] <= misses_ / 8) {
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
// signals however slow they are.
void Freezer::arm() {
  const size_t jitter = ++signals_ * 7919 % 20'000;
  itimerspec once{};
  once.it_value.tv_nsec =
      static_cast<long>(5'000 + jitter + misses_ % 10'000 * 200);
  timer_settime(timer_, 0, &once, nullptr);
}

}  // namespace fbf::stress
