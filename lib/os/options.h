// The options. Each comes from the environment when it is first needed, unless
// the program has set it by then. A bad value is reported once and ignored.

#ifndef FBF_LIB_OS_OPTIONS_H_
#define FBF_LIB_OS_OPTIONS_H_

#include <cstdint>
#include <optional>
#include <string_view>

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
};

// The purge delay that turns timed purging off.
constexpr uint64_t kNeverPurge = uint64_t{1} << 60;

uint64_t get_option(Option option) noexcept;
void set_option(Option option, uint64_t value) noexcept;

// Reads every option now, so that a bad value is reported even if unused.
void load_options() noexcept;

// The value that `text` gives an option, if it is valid.
std::optional<uint64_t> parse_option(Option option,
                                     std::string_view text) noexcept;

}  // namespace fbf::internal

#endif  // FBF_LIB_OS_OPTIONS_H_
