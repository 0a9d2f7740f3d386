// What malloc and its kin do. These tests run on glibc too, which shows that
// they ask for glibc's behaviour. $HEAP says whose functions to expect.

#include <malloc.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <list>
#include <new>
#include <string>
#include <string_view>
#include <thread>
#include <utility>
#include <vector>

#include "fbf/arena.h"
#include "fbf/compact.h"
#include "fbf/fbf.h"
#include "gtest/gtest.h"

// From C23, and so missing from glibc 2.36.
extern "C" {
__attribute__((weak)) void free_sized(void*, size_t) noexcept;
__attribute__((weak)) void free_aligned_sized(void*, size_t, size_t) noexcept;
}

namespace {

constexpr size_t kMiB = size_t{1} << 20;
constexpr size_t kSizes[] = {0,    1,      8,      17,   100,      1025,
                             5000, 131072, 131073, kMiB, 40 * kMiB};
const size_t page = getpagesize();

bool replaced() {
  const char* const heap = std::getenv("HEAP");
  return heap != nullptr && std::string_view(heap) == "fbf";
}

// Keeps the compiler from judging a call by its arguments, or removing it.
template <class T>
T opaque(T value) {
  asm volatile("" : "+r"(value) : : "memory");
  return value;
}

bool is_filled(const void* block, size_t size, char value) {
  const std::string_view bytes(static_cast<const char*>(block), size);
  return bytes.find_first_not_of(value) == bytes.npos;
}

// Returns the block, after writing to both ends of all that it offers.
void* checked(void* block, size_t size, size_t alignment = 16) {
  block = opaque(block);
  EXPECT_NE(block, nullptr) << size;
  EXPECT_EQ(fbf::owns(block), replaced()) << size;
  EXPECT_EQ(reinterpret_cast<uintptr_t>(block) % alignment, 0U) << size;
  const size_t usable = malloc_usable_size(block);
  EXPECT_GE(usable, size);
  if (usable != 0) {
    static_cast<char*>(block)[0] = static_cast<char*>(block)[usable - 1] = 'x';
  }
  return opaque(block);
}

// The errno with which a call has just failed, or 0 if it has not.
int error_of(void* result) {
  const int error = opaque(result) == nullptr ? errno : 0;
  errno = 0;
  return error;
}

TEST(Malloc, AlignsEverySizeTo16) {
  for (const size_t size : kSizes) {
    void* const blocks[] = {checked(malloc(size), size),
                            checked(calloc(size, 1), size),
                            checked(realloc(opaque(nullptr), size), size),
                            checked(reallocarray(nullptr, 1, size), size)};
    EXPECT_NE(blocks[0], blocks[1]);
    for (void* block : blocks) free(block);
  }
  EXPECT_EQ(malloc_usable_size(nullptr), 0U);
}

TEST(Malloc, ServesLibcItself) {
  free(checked(strdup("text"), 5));
  free(checked(realpath("/", nullptr), 2));
}

TEST(Malloc, RefusesHugeSizesWithEnomem) {
  for (const size_t huge : {SIZE_MAX, SIZE_MAX - page, SIZE_MAX / 2 + 1,
                            SIZE_MAX / 2, SIZE_MAX / 16}) {
    const size_t size = opaque(huge);
    errno = 0;
    EXPECT_EQ(error_of(malloc(size)), ENOMEM);
    EXPECT_EQ(error_of(calloc(1, size)), ENOMEM);
    EXPECT_EQ(error_of(aligned_alloc(kMiB, size)), ENOMEM);
    EXPECT_EQ(error_of(memalign(64, size)), ENOMEM);
    EXPECT_EQ(error_of(valloc(size)), ENOMEM);
    EXPECT_EQ(error_of(pvalloc(size)), ENOMEM);
    void* result = &result;
    EXPECT_EQ(posix_memalign(&result, 64, size), ENOMEM);
    EXPECT_EQ(result, &result);
  }
}

TEST(Malloc, WorksInThreadsAndAfterFork) {
  void* block = nullptr;
  std::thread([&] { block = checked(malloc(100), 100); }).join();
  const pid_t child = fork();
  free(block);
  free(checked(malloc(100), 100));
  if (child == 0) _exit(HasFailure());
  int status = -1;
  waitpid(child, &status, 0);
  EXPECT_EQ(status, 0);
}

TEST(Free, KeepsErrno) {
  for (const size_t size : kSizes) {
    std::vector<void*> blocks(size < kMiB ? 300 : 10);
    for (void*& block : blocks) block = checked(malloc(size), size);
    blocks.push_back(nullptr);
    errno = EDOM;
    for (void* block : blocks) free(block);
    EXPECT_EQ(opaque(errno), EDOM);
  }
}

TEST(Free, TakesTheSizeThatWasAskedFor) {
  if (!replaced()) GTEST_SKIP();
  const size_t live = fbf::stats().live_bytes;
  for (const size_t size : kSizes) {
    free_sized(malloc(size), size);
    free_sized(calloc(size, 3), size * 3);
    for (const size_t other : kSizes) {
      free_sized(realloc(malloc(other), size + 1), size + 1);
    }
    for (const size_t alignment : {size_t{1}, size_t{64}, page, 4 * kMiB}) {
      free_aligned_sized(aligned_alloc(alignment, size), alignment, size);
    }
  }
  free_sized(nullptr, 8);
  EXPECT_EQ(fbf::stats().live_bytes, live);
}

TEST(Calloc, ZeroesMemoryThatWasUsed) {
  for (const size_t size : kSizes) {
    std::vector<void*> blocks(size < kMiB ? 100 : 2);
    for (int round = 0; round < 2; ++round) {
      for (void*& block : blocks) {
        block = opaque(calloc(1, size));
        ASSERT_TRUE(is_filled(block, size, 0)) << size;
        opaque(std::memset(block, 1, size));
      }
      for (void* block : blocks) free(block);
    }
  }
}

TEST(Calloc, LeavesFreshPagesUntouched) {
  // A huge page brings its neighbours in, whoever touches it.
  fbf::set_huge_pages(false);
  for (const size_t size : {size_t{64} << 10, kMiB, 64 * kMiB}) {
    // glibc promises it only for blocks that it maps one by one.
    if (!replaced() && size < 64 * kMiB) continue;
    malloc_trim(0);
    std::vector<void*> blocks(64 * kMiB / size);
    size_t touched = 0;
    for (void*& block : blocks) {
      block = opaque(calloc(size, 1));
      // Only the pages that it has to itself.
      const size_t shared = -reinterpret_cast<uintptr_t>(block) % page;
      std::vector<unsigned char> resident((size - shared) / page);
      if (resident.empty()) continue;
      ASSERT_EQ(mincore(static_cast<char*>(block) + shared,
                        resident.size() * page, resident.data()),
                0);
      for (const unsigned char flags : resident) touched += (flags & 1) * page;
    }
    EXPECT_LE(touched, 4 * kMiB) << size;
    for (void* block : blocks) free(block);
  }
}

TEST(Realloc, KeepsTheBytesBetweenAnyTwoSizes) {
  for (const size_t from : kSizes) {
    for (const size_t to : kSizes) {
      const size_t kept = std::min({from, to + 1, 2 * kMiB});
      void* const block =
          opaque(realloc(std::memset(malloc(from), 7, kept), to + 1));
      EXPECT_TRUE(is_filled(block, kept, 7)) << from << " to " << to;
      free(checked(block, to + 1));
    }
  }
}

TEST(Realloc, FreesAtSizeZero) {
  const size_t used = mallinfo2().uordblks;
  errno = 0;
  EXPECT_EQ(realloc(opaque(malloc(5000)), opaque(0)), nullptr);
  EXPECT_EQ(reallocarray(opaque(malloc(5000)), opaque(0), 8), nullptr);
  EXPECT_EQ(errno, 0);
  EXPECT_EQ(mallinfo2().uordblks, used);
}

TEST(Realloc, KeepsTheBlockOnFailureOrOverflow) {
  const size_t root = opaque(size_t{1} << 32);  // Its square wraps to 0.
  EXPECT_EQ(error_of(calloc(root, root)), ENOMEM);
  EXPECT_EQ(error_of(calloc(root + 1, root)), ENOMEM);
  for (const size_t size : kSizes) {
    void* const block = std::memset(malloc(size), 7, size);
    EXPECT_EQ(error_of(realloc(opaque(block), opaque(SIZE_MAX))), ENOMEM);
    EXPECT_EQ(error_of(realloc(opaque(block), root << 28)), ENOMEM);
    EXPECT_EQ(error_of(reallocarray(opaque(block), root, root)), ENOMEM);
    EXPECT_TRUE(is_filled(block, size, 7));
    free(block);
  }
}

TEST(Aligned, HonoursEveryPowerOfTwo) {
  for (const size_t size : kSizes) {
    for (size_t step = 1; step <= 16 * kMiB; step *= 2) {
      const size_t alignment = std::max<size_t>(step, 16);
      free(checked(aligned_alloc(step, size), size, alignment));
      free(checked(memalign(step, size), size, alignment));
      void* block = nullptr;
      ASSERT_EQ(posix_memalign(&block, step * sizeof(void*), size), 0);
      free(checked(block, size, step * sizeof(void*)));
    }
    free(checked(valloc(size), size, page));
    free(checked(pvalloc(size), (size + page - 1) / page * page, page));
  }
}

TEST(Aligned, TreatsBadAlignmentsAsEachFunctionShould) {
  for (const size_t alignment : {0, 1, 4, 24, 4097}) {
    void* result = &result;
    EXPECT_EQ(posix_memalign(&result, opaque(alignment), 8), EINVAL);
    EXPECT_EQ(result, &result);
  }
  free(checked(memalign(opaque(0), 8), 8));
  free(checked(memalign(opaque(48), 8), 8, 64));
  EXPECT_EQ(error_of(memalign(opaque(SIZE_MAX), 8)), EINVAL);
  EXPECT_EQ(error_of(memalign(opaque(SIZE_MAX / 2 + 1), 8)), ENOMEM);
  // As C17 asks, and glibc does from 2.38.
  if (replaced()) {
    EXPECT_EQ(error_of(aligned_alloc(opaque(48), 8)), EINVAL);
  }
}

TEST(Inspection, TrimSaysThatItReleasedPages) {
  fbf::set_purge_delay(std::chrono::milliseconds(-1));
  std::vector<void*> blocks(1000);
  for (void*& block : blocks) block = checked(malloc(5000), 5000);
  const size_t used = mallinfo2().uordblks;
  for (size_t index = 0; index < 999; ++index) free(blocks[index]);
  EXPECT_LE(mallinfo2().uordblks, used - 999 * 5000);
  EXPECT_GE(mallinfo2().fordblks, 999 * 5000U);
  EXPECT_EQ(malloc_trim(0), 1);
  free(blocks.back());
}

TEST(Inspection, AnswersGlibcsOtherCalls) {
  EXPECT_EQ(mallopt(M_ARENA_MAX, 8), 1);
  testing::internal::CaptureStderr();
  malloc_stats();
  EXPECT_EQ(malloc_info(0, stderr), 0);
  EXPECT_EQ(malloc_info(1, stderr), EINVAL);
  const std::string text = testing::internal::GetCapturedStderr();
  EXPECT_EQ(text.find(replaced() ? "fbf: " : "Arena 0"), 0U);
  EXPECT_NE(text.find("</malloc>"), text.npos);
}

constexpr std::align_val_t kWide{256};

struct Form {
  void* (*allocate)(size_t);
  void (*release)(void*, size_t);
  size_t alignment;
  bool throws;
};

// Every operator new, and every operator delete with one that it may follow.
// clang-format off
#define FORMS(NEW, DELETE)                                                   \
  {[](size_t n) { return NEW(n); },                                          \
   [](void* p, size_t) { DELETE(p); }, 16, true},                            \
  {[](size_t n) { return NEW(n); },                                          \
   [](void* p, size_t n) { DELETE(p, n); }, 16, true},                       \
  {[](size_t n) { return NEW(n, std::nothrow); },                            \
   [](void* p, size_t) { DELETE(p, std::nothrow); }, 16, false},             \
  {[](size_t n) { return NEW(n, kWide); },                                   \
   [](void* p, size_t) { DELETE(p, kWide); }, 256, true},                    \
  {[](size_t n) { return NEW(n, kWide); },                                   \
   [](void* p, size_t n) { DELETE(p, n, kWide); }, 256, true},               \
  {[](size_t n) { return NEW(n, kWide, std::nothrow); },                     \
   [](void* p, size_t) { DELETE(p, kWide, std::nothrow); }, 256, false}
// clang-format on
constexpr Form kForms[] = {FORMS(operator new, operator delete),
                           FORMS(operator new[], operator delete[])};

TEST(New, AllocatesAndFreesInEveryForm) {
  for (const Form& form : kForms) {
    const size_t live = fbf::stats().live_bytes;
    for (const size_t size : kSizes) {
      form.release(checked(form.allocate(size), size, form.alignment), size);
    }
    form.release(nullptr, 0);
    EXPECT_EQ(fbf::stats().live_bytes, live);
  }
}

int handler_calls;

void expect_failure(const Form& form, std::new_handler handler, int calls) {
  handler_calls = 0;
  std::set_new_handler(handler);
  if (form.throws) {
    EXPECT_THROW(opaque(form.allocate(opaque(SIZE_MAX / 2))), std::bad_alloc);
  } else {
    EXPECT_EQ(opaque(form.allocate(opaque(SIZE_MAX / 2))), nullptr);
  }
  EXPECT_EQ(handler_calls, calls);
  std::set_new_handler(nullptr);
}

TEST(New, CallsTheHandlerUntilItGivesUp) {
  const auto resign = [] {
    if (++handler_calls == 3) std::set_new_handler(nullptr);
  };
  const auto refuse = [] {
    if (++handler_calls == 2) throw std::bad_alloc();
  };
  for (const Form& form : kForms) {
    expect_failure(form, nullptr, 0);
    expect_failure(form, resign, 3);
    expect_failure(form, refuse, 2);
  }
}

TEST(New, SucceedsOnceTheHandlerMakesRoom) {
  if (!replaced()) GTEST_SKIP();
  std::set_new_handler([] {
    if (++handler_calls == 2) fbf::set_memory_limit(0);
  });
  for (const Form& form : kForms) {
    handler_calls = 0;
    fbf::set_memory_limit(1);
    form.release(checked(form.allocate(kMiB), kMiB, form.alignment), kMiB);
    EXPECT_EQ(handler_calls, 2);
  }
  std::set_new_handler(nullptr);
}

TEST(Moves, RelocateBlocksFromMalloc) {
  if (!replaced()) GTEST_SKIP();
  constexpr size_t kSize = 700;
  std::vector<void*> blocks(500);
  for (void*& block : blocks)
    block = std::memset(memalign(256, kSize), 7, kSize);
  for (size_t index = 0; index < blocks.size(); ++index) {
    if (index % 10 != 0) std::free(std::exchange(blocks[index], nullptr));
  }
  size_t moved = 0;
  for (void* const block : blocks) {
    if (block == nullptr) continue;
    auto* const bytes = static_cast<char*>(fbf::relocate(block));
    moved += bytes != block ? 1 : 0;
    EXPECT_EQ(std::count(bytes, bytes + kSize, 7), kSize);
    std::free(checked(bytes, kSize, 256));
  }
  EXPECT_GT(moved, 25);
}

TEST(Moves, CompactAListWithTheStandardAllocator) {
  if (!replaced()) GTEST_SKIP();
  std::list<int> list;
  for (int index = 0; index < 500; ++index) list.push_back(index * 37 % 500);
  list.sort();
  fbf::compact(list);
  int expected = 0;
  const int* const first = &list.front();
  for (const int& value : list) {
    EXPECT_EQ(&value - first, expected * 32 / sizeof(int));
    EXPECT_EQ(value, expected++);
  }
}

TEST(Arenas, TheHandlerOfABadAllocMayResetTheArena) {
  // The replacement for C leaves the throw to the runtime.
  const char* const preload = std::getenv("LD_PRELOAD");
  if (!replaced() ||
      (preload != nullptr && std::strstr(preload, "_c.so") != nullptr))
    GTEST_SKIP();
  fbf::Arena arena;
  arena.set_memory_limit(kMiB);
  try {
    const fbf::Arena::Scope scope(&arena);
    opaque(operator new(2 * kMiB));
  } catch (const std::bad_alloc&) {
    EXPECT_EQ(arena.stats().live_blocks, 0U);
    arena.reset();
  }
}

TEST(Arenas, MallocAndNewFollowTheScopeAndFailAtItsLimit) {
  if (!replaced()) GTEST_SKIP();
  fbf::Arena arena;
  arena.set_memory_limit(kMiB);
  bool has_thrown = false;
  {
    const fbf::Arena::Scope scope(&arena);
    for (void* const block :
         {std::malloc(9), std::calloc(9, 9), memalign(64, 9),
          static_cast<void*>(strdup("x")), operator new(9)})
      opaque(block);
    try {
      std::list<std::string> texts;
      for (;;) texts.emplace_back(100, 'x');
    } catch (const std::bad_alloc&) {
      has_thrown = true;
    }
  }
  EXPECT_TRUE(has_thrown);
  EXPECT_EQ(arena.stats().live_blocks, 5U);
  EXPECT_EQ(arena.stats().peak_committed_bytes, kMiB);
  arena.reset();
}

}  // namespace
