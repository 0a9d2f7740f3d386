// usage: subject memcheck | callgrind | heaptrack ROUNDS
// Runs under the tool that it names. It asks Valgrind what has been found
// through Valgrind's own header, which the library does not use.

#include <valgrind/memcheck.h>

#include <cerrno>
#include <cstdint>
#include <cstdio>
#include <cstring>
#include <iterator>
#include <string_view>
#include <utility>

#include "fbf/pool.h"
#include "lib/watch/test/apis.h"

namespace fbf::test {
namespace {

int failures = 0;

void expect(bool holds, const char* name, const char* what) {
  if (holds) return;
  std::printf("%s: expected %s\n", name, what);
  ++failures;
}

unsigned new_errors() {
  static unsigned seen = 0;
  const unsigned before = std::exchange(seen, VALGRIND_COUNT_ERRORS);
  return seen - before;
}

size_t lost_blocks() {
  size_t lost = 0;
  [[maybe_unused]] size_t other = 0;
  VALGRIND_DO_QUICK_LEAK_CHECK;
  VALGRIND_COUNT_LEAK_BLOCKS(lost, other, other, other);
  return lost;
}

void touch(void* block, size_t offset) {
  static_cast<volatile char*>(block)[offset] = 1;
}

template <class Alloc, class Free>
void check_accesses(const char* name, size_t size, Alloc alloc, Free free) {
  void* const block = alloc();
  std::memset(block, 1, size);
  expect(new_errors() == 0, name, "no error in correct use");
  touch(block, size);
  expect(new_errors() == 1, name, "an overrun");
  free(block);
  expect(new_errors() == 0, name, "no error in the free");
  touch(block, 0);
  expect(new_errors() == 1, name, "a use after free");
}

// A register or a pool may still point to one or two of the blocks.
template <class Alloc>
void check_leak(const char* name, Alloc alloc) {
  const size_t before = lost_blocks();
  for (int count = 0; count < 10; ++count) touch(alloc(), 0);
  expect(lost_blocks() >= before + 8, name, "a leak");
}

template <class AnyPool>
void check_pool(const char* name, AnyPool first) {
  const size_t lost = lost_blocks();
  void* const kept = first.alloc();
  AnyPool pool(std::move(first));
  const auto free = [&](void* slot) { pool.free(slot); };
  check_accesses(name, 40, [&] { return pool.alloc(); }, free);
  check_accesses(name, 40, [&] { return pool.alloc_near(kept); }, free);
  check_leak(name, [&] { return pool.alloc(); });
  pool.clear();
  expect(lost_blocks() <= lost, name, "no leak after clear()");
  touch(kept, 0);
  expect(new_errors() == 1, name, "a use after clear()");
  for (int count = 0; count < 1000; ++count) {
    if (void* const slot = pool.alloc()) std::memset(slot, 1, 40);
  }
  pool.trim();
  pool = AnyPool(8);
  expect(new_errors() == 0 && lost_blocks() <= lost, name, "a clean end");
}

void check_pools() {
  char buffer[4000];
  check_pool("growing pool", Pool(40));
  check_pool("fixed pool", Pool(40, 100));
  check_pool("pool in a buffer", Pool(40, buffer, sizeof buffer));
  check_pool("concurrent pool", ConcurrentPool(40));
  std::memset(buffer, 1, sizeof buffer);
  expect(new_errors() == 0, "buffer", "to be usable after its pool");

  Pool outer(4000);
  Pool inner(40, outer.alloc(), 4000);
  touch(inner.alloc(), 0);
  lost_blocks();  // Valgrind would abort at an overlap that it was not told of.
}

void check_correct_calls() {
  const size_t size = 5000;
  char* block = static_cast<char*>(fbf_calloc(1, size));
  block = static_cast<char*>(fbf::realloc(block, 2 * size));
  expect(block[size - 1] == 0, "realloc", "the old bytes");
  std::memset(block, 1, fbf::usable_size(block));
  expect(fbf::owns(block) && fbf::owns(block + 2 * size - 1), "owns", "true");
  expect(!fbf::owns(&block) && !fbf::owns(&failures) && !fbf::owns(nullptr),
         "owns", "false");
  expect(fbf::realloc(block, SIZE_MAX) == nullptr && errno == ENOMEM, "realloc",
         "a failure");
  expect(fbf_relocate(block) == block, "relocate", "no move");
  std::free(block);
  fbf::free(std::malloc(size));
  fbf::free(fbf::alloc(0, kWide));
  expect(new_errors() == 0 && lost_blocks() == 0, "mixed calls", "no error");
}

void under_memcheck() {
  check_correct_calls();
  check_pools();
  for (const Api& api : kApis) {
    for (const size_t size : {size_t{48}, size_t{1} << 20}) {
      check_accesses(
          api.name, size, [&] { return api.alloc(size); },
          [&](void* block) { api.free(block, size); });
    }
    check_leak(api.name, [&] { return api.alloc(48); });
  }
}

void under_callgrind() {
  fbf::free(fbf::alloc(48));
  expect(RUNNING_ON_VALGRIND != 0 &&
             internal::has_bin_for(internal::thread_state, 48),
         "callgrind", "the inline paths");
}

// Prints how many allocations it has made. It frees them all.
void under_heaptrack(size_t rounds) {
  for (size_t round = 0; round < rounds; ++round) {
    for (const Api& api : kApis) api.free(api.alloc(48), 48);
    fbf::free(fbf::realloc(fbf::realloc(fbf::alloc(48), 40), 400));
    std::free(std::realloc(std::realloc(std::malloc(48), 40), 400));
  }
  std::printf("made: %zu\n", rounds * (std::size(kApis) + 6));
}

}  // namespace
}  // namespace fbf::test

int main(int /*count*/, char** arguments) {
  const std::string_view tool = arguments[1];
  if (tool == "memcheck") fbf::test::under_memcheck();
  if (tool == "callgrind") fbf::test::under_callgrind();
  if (tool == "heaptrack") {
    fbf::test::under_heaptrack(std::strtoul(arguments[2], nullptr, 10));
  }
  return fbf::test::failures == 0 ? 0 : 1;
}
