// Fails if qemu ignores the page size or the address space that a run asks for,
// which would leave the other tests of that run proving nothing new.

#include <sys/mman.h>
#include <unistd.h>

#include <cstdint>
#include <cstdlib>

#include "gtest/gtest.h"

namespace {

TEST(Emulation, PageSizeIsTheOneAskedFor) {
  const char* asked = std::getenv("QEMU_PAGESIZE");
  if (asked == nullptr) GTEST_SKIP();
  EXPECT_EQ(sysconf(_SC_PAGESIZE), std::strtol(asked, nullptr, 10));
}

TEST(Emulation, AddressesHave39Bits) {
  if (std::getenv("QEMU_RESERVED_VA") == nullptr) GTEST_SKIP();
  void* page = mmap(nullptr, 1, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  EXPECT_LT(reinterpret_cast<uintptr_t>(page), uintptr_t{1} << 39);
}

}  // namespace
