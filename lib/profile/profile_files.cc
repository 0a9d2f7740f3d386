#include "lib/profile/profile_files.h"

#include <fcntl.h>
#include <pthread.h>
#include <unistd.h>

#include <cerrno>
#include <csignal>
#include <cstdint>
#include <cstring>
#include <ctime>
#include <iterator>

#include "fbf/internal/atomic.h"
#include "lib/inspect/heap_map.h"
#include "lib/inspect/report.h"
#include "lib/os/keep_errno.h"
#include "lib/os/message.h"
#include "lib/os/no_cancellation.h"
#include "lib/os/options.h"
#include "lib/os/service_thread.h"
#include "lib/profile/heap_profile.h"

namespace fbf::internal {
namespace {

// Has room for ".PID.N.heap" after any prefix.
constexpr size_t kPathBytes = 1024;
constexpr size_t kMaxPrefix = kPathBytes - 32;

// Written at start-up, and empty without FBF_PROFILE. It is absolute, and a
// copy, since a server may change its folder and overwrite its environment.
char prefix[kMaxPrefix + 1];

// A process and the last number that it took, which a forked child thus does
// not inherit. Written by any thread. Relaxed: it only deals out numbers.
Atomic<uint64_t> last_number;

// Why the last file failed, or 0. Written by any thread. Relaxed: it only keeps
// a message from being repeated.
Atomic<int> last_error;

uint32_t take_number() {
  const uint64_t process = os::process_id() << 32;
  uint64_t seen = last_number.load(kRelaxed);
  for (;;) {
    const uint64_t next = ((seen ^ process) >> 32 == 0 ? seen : process) + 1;
    if (last_number.compare_exchange_strong(seen, next, kRelaxed)) {
      return static_cast<uint32_t>(next);
    }
  }
}

// strerror() may allocate.
const char* describe(int error) {
  switch (error) {
    case ENOENT:
    case ENOTDIR:
      return "no such folder";
    case EACCES:
    case EPERM:
      return "permission denied";
    case EROFS:
      return "read-only file system";
    case ENOSPC:
    case EDQUOT:
      return "no space left";
    case EFBIG:
      return "over the limit on file size";
    case ENAMETOOLONG:
      return "the name is too long";
    case EMFILE:
    case ENFILE:
      return "too many open files";
    case ENOMEM:
      return "out of memory";
    default:
      return "system error";
  }
}

// The path comes last, since a long one is cut off.
void report(int error, const char* path) {
  if (last_error.exchange(error, kRelaxed) == error || error == 0) return;
  os::Line line;
  line.text("fbf: cannot write a profile (").text(describe(error));
  line.text(", errno ").number(static_cast<size_t>(error)).text("): ");
  line.text(path).print();
}

// Returns 0 or an errno, and leaves no partial file.
int write_file(char* path, uint32_t number, const char* extension,
               bool (*write)(int) noexcept) {
  char* end = stpcpy(stpcpy(path, prefix), ".");
  end = stpcpy(stpcpy(end, os::Digits(os::process_id()).text()), ".");
  stpcpy(stpcpy(end, os::Digits(number, 10, 4, '0').text()), extension);

  const int file = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  if (file < 0) return errno;
  int error = write(file) ? 0 : errno;
  if (close(file) != 0 && error == 0 && errno != EINTR) {
    error = errno;
  }
  if (error != 0) unlinkat(AT_FDCWD, path, 0);
  return error;
}

// A write past `ulimit -f` would otherwise end the program.
class NoFileSizeSignal {
 public:
  NoFileSizeSignal() {
    sigemptyset(&signal_);
    sigaddset(&signal_, SIGXFSZ);
    pthread_sigmask(SIG_BLOCK, &signal_, &before_);
  }
  NoFileSizeSignal(const NoFileSizeSignal&) = delete;
  NoFileSizeSignal& operator=(const NoFileSizeSignal&) = delete;
  ~NoFileSizeSignal() {
    if (sigismember(&before_, SIGXFSZ) != 0) return;
    const timespec no_wait = {};
    sigtimedwait(&signal_, nullptr, &no_wait);
    pthread_sigmask(SIG_SETMASK, &before_, nullptr);
  }

 private:
  sigset_t signal_;
  sigset_t before_;
};

// Returns 0 or an errno.
int write_next_files() {
  const os::KeepErrno keep;
  const os::NoCancellation no_cancellation;
  const NoFileSizeSignal no_signal;
  char path[kPathBytes];
  uint32_t number = 0;
  int error = EEXIST;
  // The process may have had this PID before an exec(), or in another run.
  while (error == EEXIST) {
    number = take_number();
    error = write_file(path, number, ".heap", write_profile);
  }
  if (error == 0) error = write_file(path, number, ".svg", write_map);
  if (error == 0) error = write_file(path, number, ".txt", try_write_report);
  report(error, path);
  return error;
}

void on_signal(int /*signal*/) { write_next_files(); }

bool set_prefix(const char* text) {
  char* end = prefix;
  if (*text != '/' && getcwd(prefix, kMaxPrefix) != nullptr) {
    end = stpcpy(prefix + std::strlen(prefix), "/");
  }
  const bool fits =
      std::strlen(text) < static_cast<size_t>(std::end(prefix) - end);
  fits ? stpcpy(end, text) : stpcpy(prefix, "");
  return fits;
}

// Says now what would go wrong at exit, which may be weeks away.
void check_folder() {
  char folder[sizeof(prefix)];
  stpcpy(folder, prefix);
  char* const slash = std::strrchr(folder, '/');
  if (slash == nullptr) return;
  slash[1] = '\0';
  const os::NoCancellation no_cancellation;
  const int nameless = open(folder, O_TMPFILE | O_WRONLY | O_CLOEXEC, 0600);
  if (nameless >= 0) {
    close(nameless);
  } else if (errno != EOPNOTSUPP) {
    report(errno, prefix);
  }
}

using Handler = void (*)(int);

Handler handler_of(int signal) {
  struct sigaction action = {};
  sigaction(signal, nullptr, &action);
  return action.sa_handler;
}

void set_handler(int signal, Handler handler) {
  struct sigaction action = {};
  action.sa_handler = handler;
  action.sa_flags = SA_RESTART;
  sigaction(signal, &action, nullptr);
}

void ignore_signal_setting(const char* reason) {
  os::Line().text("fbf: ignoring FBF_PROFILE_SIGNAL: ").text(reason).print();
}

int chosen_signal() {
  return static_cast<int>(get_option(Option::kProfileSignal));
}

}  // namespace

void start_profile_files() noexcept {
  const os::KeepErrno keep;
  const int signal = chosen_signal();
  const char* const text = profile_prefix();
  if (text == nullptr) {
    if (signal != 0) ignore_signal_setting("FBF_PROFILE is not set");
    return;
  }
  set_prefix(text) ? check_folder() : report(ENAMETOOLONG, text);
  if (signal == 0) return;
  const Handler present = handler_of(signal);
  if (present != SIG_DFL && present != SIG_IGN) {
    return ignore_signal_setting("the program handles that signal");
  }
  set_handler(signal, *prefix != '\0' ? on_signal : SIG_IGN);
}

void finish_profile_files() noexcept {
  if (*prefix == '\0') return;
  // After dlclose() the handler's code is gone.
  const int signal = chosen_signal();
  if (signal != 0 && handler_of(signal) == on_signal) {
    set_handler(signal, SIG_IGN);
  }
  write_next_files();
}

bool write_profile_files() noexcept {
  return *prefix != '\0' && write_next_files() == 0;
}

}  // namespace fbf::internal
