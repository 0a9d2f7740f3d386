// Uses fbf before main() and after it, as early and as late as a program can.

#include <unistd.h>

#include <cstdlib>

#include "fbf/fbf.h"
#include "stress/block.h"
#include "stress/threads.h"

namespace fbf::stress {
namespace {

Block handed_on;
int uses = 0;

void use() {
  if (uses++ != 0) handed_on.check_and_free();
  handed_on = make_block(100);
  for (const size_t size : {kMiB, 16 * kMiB}) make_block(size).check_and_free();

  // Normal speed, without a clock: the inline paths do nearly all the work.
  int inline_pairs = 0;
  for (int pair = 0; pair < 1000; ++pair) {
    void* const hit = internal::try_alloc(internal::natural_class(48));
    void* const block = hit != nullptr ? hit : alloc(48);
    if (!internal::try_free(block)) {
      fbf::free(block);
    } else if (hit != nullptr) {
      ++inline_pairs;
    }
  }
  require(inline_pairs > 900, "the inline paths are not in force");
}

__attribute__((constructor(101))) void first() { use(); }

struct Global {
  Global() { use(); }
  ~Global() { use(); }
} global;

// main() returns a failure, so the test passes only if this is reached.
__attribute__((destructor(101))) void last() {
  use();
  handed_on.check_and_free();
  _exit(uses == 7 && stats().live_blocks == 0 ? EXIT_SUCCESS : EXIT_FAILURE);
}

}  // namespace
}  // namespace fbf::stress

int main() {
  fbf::stress::use();
  fbf::stress::on_new_thread(fbf::stress::use);
  std::atexit(fbf::stress::use);
  return EXIT_FAILURE;
}
