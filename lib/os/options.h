// The options. Each comes from the environment when it is first needed, unless
// the program has set it by then. A bad value is reported once and ignored.

#ifndef FBF_LIB_OS_OPTIONS_H_
#define FBF_LIB_OS_OPTIONS_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string_view>

#include "fbf/internal/atomic.h"
#include "fbf/internal/config.h"

namespace fbf::internal {

enum class Option {
  kPurgeDelayMs,
  kHugePages,
  kMemoryLimit,
  kPrintStats,
  kAsanHeap,
  // Copies of release 0.1 know only those above.
  kBackgroundPurge,
  kPrefault,  // Has no variable; mallopt() sets it.
  kSampleInterval,
  kProfileSignal,
  kSandboxed,
  kSoftLimit,
};

constexpr size_t kOptionCount = static_cast<size_t>(Option::kSoftLimit) + 1;

// The purge delay that turns timed purging off.
constexpr uint64_t kNeverPurge = uint64_t{1} << 60;

// The purge delay while the user has set none.
constexpr uint64_t kAdaptiveDelay = kNeverPurge - 1;

// The background purge that forked children get too.
constexpr uint64_t kInheritedPurge = 2;

// Each value plus one, or zero until it is known. Written by any thread.
// Relaxed: an option guards no other data.
extern __attribute__((visibility("hidden"))) Atomic<uint64_t>
    stored_options[kOptionCount];

uint64_t load_option(Option option) noexcept;

inline uint64_t get_option(Option option) noexcept {
  const uint64_t stored =
      stored_options[static_cast<size_t>(option)].load(kRelaxed);
  return FBF_LIKELY(stored != 0) ? stored - 1 : load_option(option);
}

// Whether to make only the system calls that glibc's malloc() makes.
inline bool is_sandboxed() { return get_option(Option::kSandboxed) != 0; }

void set_option(Option option, uint64_t value) noexcept;

// Reads every option now, so that a bad value is reported even if unused.
void load_options() noexcept;

// FBF_PROFILE, or null if it is not set.
const char* profile_prefix() noexcept;

// The value that `text` gives an option, if it is valid.
std::optional<uint64_t> parse_option(Option option,
                                     std::string_view text) noexcept;

}  // namespace fbf::internal

#endif  // FBF_LIB_OS_OPTIONS_H_
