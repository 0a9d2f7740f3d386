// A program may replace clock_gettime() with one that allocates, takes a lock
// or stands still, as libfaketime does. So this finds the function that the C
// library would call in the vDSO, the small library that the kernel maps.

#include "lib/os/clock.h"

#include <elf.h>
#include <sys/auxv.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <string_view>

#include "fbf/internal/atomic.h"
#include "fbf/internal/config.h"
#include "lib/os/keep_errno.h"

namespace fbf::internal::os {
namespace {

using ReadClock = int (*)(clockid_t, timespec*);

#if defined(__x86_64__)
constexpr std::string_view kName = "__vdso_clock_gettime";
#else
constexpr std::string_view kName = "__kernel_clock_gettime";
#endif

// Written by the first threads to read the clock. Relaxed: all write the same.
Atomic<ReadClock> reader;

// Out of line, so that a test can name the callers of syscall().
FBF_NOINLINE int ask_the_kernel(clockid_t clock, timespec* time) {
  const KeepErrno keep;
  return static_cast<int>(syscall(SYS_clock_gettime, clock, time));
}

// The vDSO is mapped whole, as it lies in its file. Emulators may have none.
FBF_NOINLINE ReadClock find_reader() {
  const KeepErrno keep;
  const auto* const image =
      reinterpret_cast<const char*>(getauxval(AT_SYSINFO_EHDR));
  if (image == nullptr) return ask_the_kernel;
  const auto& header = *reinterpret_cast<const Elf64_Ehdr*>(image);
  const auto* const sections =
      reinterpret_cast<const Elf64_Shdr*>(image + header.e_shoff);
  for (const auto* table = sections; table != sections + header.e_shnum;
       ++table) {
    if (table->sh_type != SHT_DYNSYM) continue;
    const char* const names = image + sections[table->sh_link].sh_offset;
    const auto* const symbols =
        reinterpret_cast<const Elf64_Sym*>(image + table->sh_offset);
    for (size_t index = 0; index < table->sh_size / sizeof *symbols; ++index) {
      const Elf64_Sym& symbol = symbols[index];
      if (names + symbol.st_name != kName || symbol.st_shndx >= header.e_shnum)
        continue;
      const Elf64_Shdr& code = sections[symbol.st_shndx];
      return reinterpret_cast<ReadClock>(reinterpret_cast<uintptr_t>(image) +
                                         code.sh_offset + symbol.st_value -
                                         code.sh_addr);
    }
  }
  return ask_the_kernel;
}

}  // namespace

// The vDSO's function has none of the marks that these checks look for.
#if defined(__clang__)
__attribute__((no_sanitize("function", "cfi-icall")))
#endif
uint64_t
read_clock_us(clockid_t clock) noexcept {
  ReadClock read = reader.load(kRelaxed);
  if (FBF_UNLIKELY(read == nullptr))
    reader.store(read = find_reader(), kRelaxed);
  timespec time{};
  read(clock, &time);
  return static_cast<uint64_t>(time.tv_sec) * 1000000 +
         static_cast<uint64_t>(time.tv_nsec) / 1000;
}

}  // namespace fbf::internal::os
