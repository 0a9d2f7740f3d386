// usage: holder [fork | signal | quick | inlined]
// Knows nothing of fbf. Three sites hold 50 MiB each, and a fourth holds none.

#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

enum { kMiB = 1 << 20, kHeld = 50 * kMiB };

static void* volatile last;

__attribute__((noinline)) void small_blocks(void) {
  for (int count = 0; count < kHeld / 200; ++count) last = malloc(200);
}

__attribute__((noinline)) void mixed_blocks(void) {
  for (size_t held = 0, size = 1; held < kHeld; held += size) {
    size = 1 + (size * 48271 + held) % 700000;
    last = calloc(1, size);
  }
}

__attribute__((noinline)) void growing_block(void) {
  last = NULL;
  for (size_t size = 4096; size <= kHeld; size += 4096) {
    void* const longer = realloc(last, size);
    if (longer == NULL) abort();
    last = longer;
  }
}

__attribute__((noinline)) void freed_blocks(void) {
  for (int count = 0; count < kHeld / 1000; ++count) free(last = malloc(1000));
}

// The instruction after the call belongs to the second.
static inline void* guilty(void) { return malloc(kHeld); }
static inline void innocent(void* block) { last = block; }

int main(int count, char** arguments) {
  const char* const mode = count > 1 ? arguments[1] : "";
  if (strcmp(mode, "quick") == 0) return 0;
  if (strcmp(mode, "inlined") == 0) {
    innocent(guilty());
    return 0;
  }
  small_blocks();
  mixed_blocks();
  growing_block();
  freed_blocks();
  if (strcmp(mode, "signal") == 0) {
    if (raise(SIGUSR2) != 0 || chdir("/") != 0) return 1;
  }
  if (strcmp(mode, "fork") == 0) {
    if (raise(SIGUSR2) != 0) return 1;
    if (fork() != 0) wait(NULL);
  }
  return 0;
}
