#include "fbf/c_api.h"

#include <errno.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { kMiB = 1 << 20 };

static void check(bool holds, const char* condition, int line) {
  if (holds) return;
  fprintf(stderr, "%s:%d: failed: %s\n", __FILE__, line, condition);
  exit(EXIT_FAILURE);
}

#define CHECK(condition) check(condition, #condition, __LINE__)
#define CHECK_FAILS(call, error) \
  CHECK((errno = 0, (call) == NULL && errno == (error)))

static bool is_filled(const char* block, size_t size, char value) {
  while (size != 0 && block[size - 1] == value) --size;
  return size == 0;
}

static void* checked(void* block, size_t size, size_t alignment) {
  CHECK(fbf_owns(block));
  CHECK((uintptr_t)block % alignment == 0);
  CHECK(fbf_usable_size(block) >= size);
  return block;
}

static void test_size(size_t size) {
  char* block = memset(checked(fbf_malloc(size), size, 16), 7, size);
  fbf_free(checked(fbf_malloc_near(size, block), size, 16));
  CHECK_FAILS(fbf_realloc(block, SIZE_MAX), ENOMEM);
  block = checked(fbf_realloc(block, 2 * size), 2 * size, 16);
  CHECK(is_filled(block, size, 7));
  fbf_free(block);

  block = checked(fbf_calloc(size, 2), 2 * size, 16);
  CHECK(is_filled(block, 2 * size, 0));
  fbf_free(checked(fbf_realloc(block, 0), 0, 16));

  fbf_free(checked(fbf_realloc(NULL, size), size, 16));
  fbf_free(checked(fbf_aligned_alloc(1, size), size, 16));
  fbf_free(checked(fbf_aligned_alloc(4096, size), size, 4096));
}

static void test_bad_input(void) {
  CHECK_FAILS(fbf_malloc(SIZE_MAX), ENOMEM);
  CHECK_FAILS(fbf_malloc_near(SIZE_MAX, NULL), ENOMEM);
  CHECK_FAILS(fbf_calloc(SIZE_MAX / 2 + 2, 2), ENOMEM);
  CHECK_FAILS(fbf_aligned_alloc(64, SIZE_MAX - 1), ENOMEM);
  CHECK_FAILS(fbf_aligned_alloc(0, 8), EINVAL);
  CHECK_FAILS(fbf_aligned_alloc(12, 8), EINVAL);
  CHECK(!fbf_owns(NULL) && !fbf_owns(&errno));
  CHECK(fbf_usable_size(NULL) == 0);
  fbf_free(NULL);
}

static void test_hint(void) {
  void* blocks[10];
  for (int index = 0; index < 10; ++index) blocks[index] = fbf_malloc(48);
  fbf_free(blocks[5]);
  fbf_free(blocks[1]);
  CHECK(fbf_malloc_near(48, blocks[4]) == blocks[5]);
}

static void test_options(void) {
  fbf_set_huge_pages(false);
  fbf_set_purge_delay(-1);
  fbf_set_memory_limit(kMiB);
  CHECK_FAILS(fbf_malloc(kMiB + 1), ENOMEM);
  fbf_set_memory_limit(0);
  fbf_free(checked(fbf_malloc(kMiB + 1), kMiB + 1, 16));
  CHECK(fbf_trim() >= kMiB);
}

static void test_arena(void) {
  fbf_arena* const arena = fbf_arena_create(NULL);
  void* const first = checked(fbf_arena_alloc(arena, 1), 1, 16);
  CHECK(fbf_arena_of(first) == arena);
  CHECK(fbf_arena_of(checked(fbf_arena_aligned_alloc(arena, 4096, 9), 9,
                             4096)) == arena);
  CHECK(fbf_arena_of(fbf_arena_alloc_near(arena, 1, first)) == arena);
  CHECK(fbf_arena_enter(arena) == NULL);
  CHECK(fbf_arena_of(fbf_malloc(100)) == arena);
  CHECK(fbf_arena_enter(NULL) == arena);
  CHECK(fbf_arena_stats(arena).live_blocks == 4);
  fbf_arena_set_memory_limit(arena, fbf_arena_committed_bytes(arena));
  CHECK_FAILS(fbf_arena_alloc(arena, kMiB), ENOMEM);
  fbf_arena_reset(arena);
  CHECK(fbf_arena_stats(arena).live_bytes == 0);
  fbf_arena_destroy(arena);
  fbf_arena_destroy(NULL);
}

int main(void) {
  for (size_t size = 0; size < 32 * (size_t)kMiB; size = 3 * size + 1) {
    test_size(size);
  }
  test_bad_input();
  test_hint();
  test_options();
  test_arena();
  return EXIT_SUCCESS;
}
