// fbf works under a seccomp filter that admits only the calls that the manual
// lists. The filter is in force from before the first constructor until exit.

#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <malloc.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <cstddef>
#include <cstdlib>
#include <cstring>
#include <iterator>
#include <set>
#include <string>
#include <string_view>
#include <thread>
#include <vector>

#include "fbf/fbf.h"
#include "fbf/pool.h"
#include "fbf/profile.h"
#include "lib/malloc/test/check.h"
#include "lib/os/message.h"

namespace {

struct Call {
  const char* name;
  unsigned number;
};

#define CALL(name) \
  Call { #name, SYS_##name }

// Add only what systemd's @system-service admits.
constexpr Call kListed[] = {
    CALL(mmap),         CALL(munmap),     CALL(mremap),
    CALL(madvise),      CALL(membarrier), CALL(getrusage),
    CALL(prlimit64),    CALL(getrlimit),  CALL(clock_gettime),
    CALL(write),        CALL(fcntl),      CALL(fstat),
    CALL(newfstatat),   CALL(clone),      CALL(clone3),
    CALL(futex),        CALL(prctl),      CALL(rt_sigprocmask),
    CALL(rt_sigaction), CALL(mprotect),   CALL(set_robust_list),
    CALL(rseq),         CALL(exit),       CALL(getpid),
    CALL(gettid),       CALL(tgkill),     CALL(clock_nanosleep),
    CALL(openat),       CALL(read),       CALL(close),
    CALL(unlinkat),     CALL(getcwd),     CALL(rt_sigtimedwait),
    CALL(sysinfo),
};

// What this program needs for itself.
constexpr Call kOwn[] = {CALL(exit_group), CALL(rt_sigreturn)};

char manual[1 << 16];
volatile sig_atomic_t expecting_refusal = 0;

void on_refusal(int /*signal*/, siginfo_t* info, void* /*context*/) {
  if (expecting_refusal != 0) {
    expecting_refusal = 0;
    return;
  }
  fbf::internal::os::Line line;
  line.text("unlisted system call ").number(info->si_syscall).print();
  _exit(EXIT_FAILURE);
}

void install_filter() {
  sock_filter rules[2 * (std::size(kListed) + std::size(kOwn)) + 2];
  unsigned short count = 0;
  rules[count++] =
      BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, nr));
  const auto admit = [&](const Call& call) {
    rules[count++] = BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, call.number, 0, 1);
    rules[count++] = BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW);
  };
  for (const Call& call : kListed) admit(call);
  for (const Call& call : kOwn) admit(call);
  rules[count++] = BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_TRAP);

  struct sigaction action = {};
  action.sa_sigaction = on_refusal;
  action.sa_flags = SA_SIGINFO;
  const sock_fprog filter = {count, rules};
  CHECK(sigaction(SIGSYS, &action, nullptr) == 0);
  CHECK(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0);
  CHECK(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter) == 0);
}

void start() {
  const int file = open("docs/malloc.md", O_RDONLY);
  CHECK(read(file, manual, sizeof(manual) - 1) > 0);
  close(file);
  install_filter();
}

__attribute__((used, section(".preinit_array"))) void (*const kStart)() = start;

// The quoted words in the first column of the section's table.
std::set<std::string> calls_in_manual() {
  std::string_view text = manual;
  text = text.substr(text.find("## System calls"));
  text = text.substr(0, text.find("\n## "));
  std::set<std::string> calls;
  for (size_t row = 0; (row = text.find("\n| `", row)) != text.npos; ++row) {
    const size_t end = text.find(" |", row);
    for (size_t open = text.find('`', row); open < end;) {
      const size_t close = text.find('`', open + 1);
      calls.emplace(text.substr(open + 1, close - open - 1));
      open = text.find('`', close + 1);
    }
  }
  return calls;
}

// Every kind of block grows the heap, moves and is freed by another thread.
void churn() {
  constexpr size_t kMiB = size_t{1} << 20;
  for (const size_t size : {size_t{64}, size_t{5000}, kMiB / 4, 40 * kMiB}) {
    std::vector<void*> blocks(64 * kMiB / size);
    for (void*& block : blocks) {
      block = std::calloc(size, 1);
      CHECK(fbf::owns(block));
      std::memset(block, 1, size);
    }
    blocks[0] = std::realloc(blocks[0], 3 * size);
    std::thread([&] {
      std::free(std::aligned_alloc(kMiB, size));
      for (void* block : blocks) std::free(block);
    }).join();
  }
}

template <class Pool>
void use_pool() {
  Pool pool(64);
  for (int slot = 0; slot < 100000; ++slot) CHECK(pool.alloc() != nullptr);
  pool.clear();
  pool.trim();
}

}  // namespace

int main() {
  expecting_refusal = 1;
  getppid();
  CHECK(expecting_refusal == 0);

  std::set<std::string> listed;
  for (const Call& call : kListed) listed.insert(call.name);
  CHECK(listed == calls_in_manual());

  churn();
  CHECK(malloc_trim(0) == 1);
  fbf::set_sample_interval(size_t{512} << 10);
  fbf::set_purge_delay(std::chrono::milliseconds(0));
  churn();
  use_pool<fbf::Pool>();
  use_pool<fbf::ConcurrentPool>();
  fbf::set_memory_limit(size_t{32} << 20);
  CHECK(std::malloc(size_t{64} << 20) == nullptr);
  malloc_stats();
  const int sink = open("/dev/null", O_WRONLY);
  CHECK(fbf::write_heap_profile(sink) && fbf::write_heap_map(sink));
}
