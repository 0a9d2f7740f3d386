// Hosts that differ: a replaced clock, and sandboxes. fbf is the malloc here.

#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <chrono>
#include <cstddef>
#include <cstdlib>
#include <ctime>
#include <thread>
#include <vector>

#include "fbf/c_api.h"
#include "fbf/fbf.h"
#include "fbf/profile.h"
#include "gtest/gtest.h"
#include "stress/block.h"
#include "stress/fresh_process.h"
#include "stress/process.h"
#include "stress/purge_thread.h"
#include "stress/threads.h"

namespace fbf::stress {
namespace {

size_t clock_calls = 0;

// Sets itself up on the heap, as libfaketime does.
extern "C" int clock_gettime(clockid_t clock, timespec* time) noexcept {
  ++clock_calls;
  make_block(kMiB).check_and_free();
  return static_cast<int>(syscall(SYS_clock_gettime, clock, time));
}

FRESH_TEST(Clock, AReplacedOneIsNeverCalled) {
  set_purge_delay(std::chrono::milliseconds(1));
  const size_t before = clock_calls;
  make_block(8 * kMiB).check_and_free();
  EXPECT_TRUE(eventually([] {
    make_block(48).check_and_free();
    return committed_bytes() < kMiB;
  }));
  EXPECT_EQ(clock_calls, before);
}

using Rules = std::vector<sock_filter>;

void answer(Rules& rules, unsigned call, unsigned verdict) {
  rules.push_back(BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, call, 0, 1));
  rules.push_back(BPF_STMT(BPF_RET | BPF_K, verdict));
}

// By default for every thread. The rules start with the call's number loaded.
void install(Rules rules, unsigned otherwise,
             unsigned flags = SECCOMP_FILTER_FLAG_TSYNC) {
  rules.insert(rules.begin(),
               BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, nr)));
  rules.push_back(BPF_STMT(BPF_RET | BPF_K, otherwise));
  const sock_fprog filter = {static_cast<unsigned short>(rules.size()),
                             rules.data()};
  require(
      prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
          syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, flags, &filter) == 0,
      "cannot install a filter");
}

// Admits the calls of glibc's malloc(), sleep and exit. Like sshd's filter, it
// refuses the flags of mmap() that glibc has no need of.
void enter_sandbox() {
  Rules rules;
  for (const unsigned call :
       {SYS_munmap, SYS_mremap, SYS_madvise, SYS_mprotect, SYS_futex,
        SYS_clock_gettime, SYS_clock_nanosleep, SYS_write, SYS_exit_group}) {
    answer(rules, call, SECCOMP_RET_ALLOW);
  }
  rules.insert(
      rules.end(),
      {BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_mmap, 0, 4),
       BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(seccomp_data, args[3])),
       BPF_JUMP(BPF_JMP | BPF_JSET | BPF_K, MAP_NORESERVE | MAP_SHARED, 0, 1),
       BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EINVAL),
       BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW)});
  install(rules, SECCOMP_RET_KILL_PROCESS);
}

// Grows, is refused, shrinks, and waits for the sweeps.
bool serves(std::initializer_list<size_t> sizes) {
  for (const size_t size : sizes) {
    Blocks blocks = make_blocks(size, 20);
    const Block grown(fbf::realloc(alloc(size), 2 * size), size);
    grown.check_and_free();
    check_and_free(blocks);
  }
  set_purge_delay(std::chrono::milliseconds(1));
  return alloc(size_t{1} << 46) == nullptr && eventually([] {
           make_block(48).check_and_free();
           return committed_bytes() < 3 * kMiB / 2;
         });
}

// A fresh process, whose only thread has never had company.
void expect_in_new_process(bool (*body)()) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  EXPECT_EXIT(_exit(body() ? 0 : 1), testing::ExitedWithCode(0), "");
}

TEST(Sandbox, OneThreadWithASmallHeapNeedsNoSetting) {
  expect_in_new_process([] {
    enter_sandbox();
    return serves({100, 5000, 170 * kKiB}) && trim() < 2 * kMiB;
  });
}

TEST(Sandbox, NorDoesOneThatOthersHaveLeftAlone) {
  expect_in_new_process([] {
    on_new_thread([] { make_block(100).check_and_free(); });
    enter_sandbox();
    return serves({100, 50 * kKiB});
  });
  const Sleeper other([] { make_block(100).check_and_free(); });
  in_child_process([] {
    enter_sandbox();
    EXPECT_TRUE(serves({100, 50 * kKiB}));
  });
}

TEST(Sandbox, WithTheSettingAnyProgramPasses) {
  setenv("FBF_SANDBOXED", "1", 1);
  for (const char* const in_background : {"0", "1"}) {
    setenv("FBF_BACKGROUND_PURGE", in_background, 1);
    expect_in_new_process([] {
      new Sleeper([] { make_block(100).check_and_free(); });
      if (*std::getenv("FBF_BACKGROUND_PURGE") == '1') {
        eventually([] { return !purge_threads().empty(); });
      }
      set_sample_interval(4 * kKiB);
      enter_sandbox();
      return serves({100, 5000, 200 * kKiB, 20 * kMiB, kGiantSize});
    });
  }
  unsetenv("FBF_BACKGROUND_PURGE");
  unsetenv("FBF_SANDBOXED");
}

FRESH_TEST(Background, SparesOtherThreadsEverySystemCall) {
  set_background_purge(true);
  set_purge_delay(std::chrono::milliseconds(5));
  static std::atomic<bool> done{false};
  Gate is_critical;
  std::thread critical([&] {
    for (int count = 0; count < 100'000; ++count) fbf::free(alloc(48));
    Rules rules;
    for (const unsigned call : {SYS_madvise, SYS_munmap, SYS_membarrier})
      answer(rules, call, SECCOMP_RET_KILL_PROCESS);
    install(rules, SECCOMP_RET_ALLOW, /*flags=*/0);
    is_critical.open();
    while (!done) fbf::free(alloc(48));
    for (;;) pause();  // Its exit would give its stack back.
  });
  critical.detach();
  is_critical.pass();
  for (const size_t size : {2 * kKiB, kMiB, kGiantSize}) {
    Blocks blocks = make_blocks(size, 8 * kMiB / size + 1);
    check_and_free(blocks);
    EXPECT_TRUE(eventually([] { return committed_bytes() < 4 * kMiB; }));
  }
  done = true;
}

TEST(Calloc, GivesZeroesWhereMadviseIsIgnored) {
  for (const size_t size : {20 * kKiB, 4 * kMiB, kGiantSize}) {
    in_child_process([&] {
      set_huge_pages(false);
      make_filled_block(kMiB).check_and_free();
      trim();  // So far it works.
      Rules rules;
      answer(rules, SYS_madvise, SECCOMP_RET_ERRNO | 0);
      install(rules, SECCOMP_RET_ALLOW);
      for (const bool trims : {false, true}) {
        char* const used = static_cast<char*>(alloc(size));
        used[size / 2] = 1;
        fbf::free(used);
        if (trims) trim();
        char* const block = static_cast<char*>(fbf_calloc(size, 1));
        EXPECT_EQ(block[size / 2], 0) << size;
        fbf::free(block);
      }
    });
  }
}

}  // namespace
}  // namespace fbf::stress
