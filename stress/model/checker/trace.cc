#include "stress/model/checker/trace.h"

#include <dlfcn.h>
#include <unistd.h>

#include <cinttypes>
#include <csignal>
#include <cstdio>

#include "stress/model/checker/threads.h"

namespace fbf::model {
namespace {

struct Step {
  int thread;
  const char* verb;
  const void* address;
  uint64_t value;
  Site site;
};

constexpr size_t kKept = 256;
Step steps[kKept];
size_t count = 0;

void print_steps() {
  for (size_t index = count > kKept ? count - kKept : 0; index < count;
       ++index) {
    const Step& step = steps[index % kKept];
    std::fprintf(stderr, "thread %d %-12s %16" PRIx64 " at %p  %s:%d\n",
                 step.thread, step.verb, step.value, step.address,
                 step.site.file, step.site.line);
  }
  count = 0;
}

}  // namespace

void clear_trace() { count = 0; }

void trace(const char* verb, const void* address, uint64_t value, Site site) {
  steps[count++ % kKept] = {current_thread(), verb, address, value, site};
}

void fail(const char* fault) {
  print_steps();
  std::fprintf(stderr, "FAULT: %s\n", fault);
  _exit(1);
}

void report_data_race(const void* address,
                      const void* const (&code)[kMaxThreads]) {
  print_steps();
  for (int thread = 0; thread < kMaxThreads; ++thread) {
    Dl_info program;
    if (dladdr(code[thread], &program) == 0) continue;
    const auto offset = static_cast<const char*>(code[thread]) - 1 -
                        static_cast<const char*>(program.dli_fbase);
    std::fprintf(stderr, "thread %d touched %p: addr2line -ipe %s %#tx\n",
                 thread, address, program.dli_fname, offset);
  }
  fail("a data race");
}

void trace_crashes() {
  std::signal(SIGABRT, [](int) { fail("the program aborted"); });
  for (const int signal : {SIGSEGV, SIGBUS, SIGILL, SIGFPE}) {
    std::signal(signal, [](int) { fail("the program crashed"); });
  }
}

}  // namespace fbf::model
