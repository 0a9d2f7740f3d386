// Threads of a C program pass blocks to each other, and to and from the C
// library, which must all be fbf's.

#include <malloc.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "lib/malloc/test/check.h"

// Weak, since it may come with a preloaded library.
__attribute__((weak)) bool fbf_owns(const void* address);

enum { kWaves = 8, kThreads = 4, kSteps = 5000, kShelves = 256 };

static _Atomic(size_t*) shelves[kShelves];
static pthread_key_t key;

// A block starts and ends with its length in words.
static size_t* make(unsigned choice) {
  const size_t words = 2 + choice % (choice % 97 == 0 ? 200000 : 100);
  const size_t bytes = words * sizeof(size_t);
  void* memory = NULL;
  switch (choice / 256 % 4) {
    case 0:
      memory = malloc(bytes);
      break;
    case 1:
      memory = calloc(words, sizeof(size_t));
      CHECK(((size_t*)memory)[words - 1] == 0);
      break;
    case 2:
      memory = reallocarray(strdup("from libc"), words, sizeof(size_t));
      CHECK(strcmp(memory, "from libc") == 0);
      break;
    default:
      CHECK(posix_memalign(&memory, 256, bytes) == 0);
      CHECK((uintptr_t)memory % 256 == 0);
  }
  CHECK(fbf_owns(memory) && malloc_usable_size(memory) >= bytes);
  size_t* block = memory;
  block[0] = block[words - 1] = words;
  return block;
}

static void check_and_free(void* memory) {
  const size_t* block = memory;
  CHECK(block == NULL || block[block[0] - 1] == block[0]);
  free(memory);
}

static void* work(void* argument) {
  unsigned seed = (unsigned)(uintptr_t)argument;
  for (int step = 0; step < kSteps; ++step) {
    size_t* block = make((unsigned)rand_r(&seed));
    check_and_free(atomic_exchange(&shelves[rand_r(&seed) % kShelves], block));
  }
  // Freed as the thread exits, after fbf's own destructor may have run.
  CHECK(pthread_setspecific(key, make(seed)) == 0);
  return NULL;
}

static void work_in_a_child(void) {
  const pid_t child = fork();
  if (child == 0) _exit(work(NULL) != NULL);
  int status = -1;
  CHECK(waitpid(child, &status, 0) == child && status == 0);
}

int main(void) {
  CHECK(fbf_owns != NULL);
  check_and_free(make(0));
  CHECK(pthread_key_create(&key, check_and_free) == 0);
  uintptr_t seed = 0;
  for (int wave = 0; wave < kWaves; ++wave) {
    pthread_t threads[kThreads];
    for (int index = 0; index < kThreads; ++index) {
      CHECK(pthread_create(&threads[index], NULL, work, (void*)++seed) == 0);
    }
    if (wave == 1) work_in_a_child();
    for (int index = 0; index < kThreads; ++index) {
      CHECK(pthread_join(threads[index], NULL) == 0);
    }
  }
  for (int index = 0; index < kShelves; ++index) check_and_free(shelves[index]);
  return 0;
}
