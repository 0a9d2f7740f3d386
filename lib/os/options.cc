#include "lib/os/options.h"

#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <csignal>
#include <cstdlib>
#include <iterator>

#include "lib/os/cgroup.h"
#include "lib/os/message.h"

namespace fbf::internal {
namespace {

using Parsed = std::optional<uint64_t>;

Parsed parse_number(std::string_view text) {
  uint64_t value = 0;
  const char* const start = text.data();
  const char* const end = start + text.size();
  const auto [stop, error] = std::from_chars(start, end, value);
  if (error != std::errc() || stop != end) return std::nullopt;
  return value;
}

Parsed parse_delay(std::string_view text) {
  return text == "never" ? kNeverPurge : parse_number(text);
}

Parsed parse_switch(std::string_view text) {
  if (text != "0" && text != "1") return std::nullopt;
  return text == "1" ? 1 : 0;
}

Parsed parse_bytes(std::string_view text) {
  constexpr std::string_view kUnits = "KkMmGgTt";
  const size_t unit = text.empty() ? kUnits.npos : kUnits.find(text.back());
  if (unit == kUnits.npos) return parse_number(text);
  text.remove_suffix(1);
  const Parsed count = parse_number(text);
  const size_t shift = 10 * (unit / 2 + 1);
  if (!count || *count > UINT64_MAX >> shift) return std::nullopt;
  return *count << shift;
}

Parsed parse_background(std::string_view text) {
  return text == "inherit" ? kInheritedPurge : parse_switch(text);
}

Parsed parse_soft_limit(std::string_view text) {
  if (text.empty() || text.back() != '%') return parse_bytes(text);
  text.remove_suffix(1);
  const Parsed percent = parse_number(text);
  if (!percent || *percent == 0 || *percent > 100) return std::nullopt;
  return os::memory_allowed() / 100 * *percent;
}

// Only those that no fault raises and that a program can do without.
Parsed parse_signal(std::string_view text) {
  struct Signal {
    std::string_view name;
    uint64_t number;
  };
  static constexpr Signal kSignals[] = {{"USR1", SIGUSR1}, {"USR2", SIGUSR2},
                                        {"HUP", SIGHUP},   {"QUIT", SIGQUIT},
                                        {"URG", SIGURG},   {"PROF", SIGPROF},
                                        {"PWR", SIGPWR},   {"WINCH", SIGWINCH}};
  if (text.rfind("SIG", 0) == 0) text.remove_prefix(3);
  const Parsed number = parse_number(text);
  for (const Signal& signal : kSignals) {
    if (text == signal.name || number == signal.number) return signal.number;
  }
  const bool is_real_time = number >= static_cast<uint64_t>(SIGRTMIN) &&
                            number <= static_cast<uint64_t>(SIGRTMAX);
  return is_real_time ? number : std::nullopt;
}

struct Definition {
  const char* variable;
  uint64_t fallback;
  Parsed (*parse)(std::string_view);
  const char* expected;
};

// In the order of Option.
constexpr Definition kDefinitions[] = {
    {"FBF_PURGE_DELAY_MS", kAdaptiveDelay, parse_delay,
     "milliseconds, or never"},
    {"FBF_HUGE_PAGES", 1, parse_switch, "0 or 1"},
    {"FBF_MEMORY_LIMIT", 0, parse_bytes, "bytes, such as 65536, 512M or 2G"},
    {"FBF_STATS", 0, parse_switch, "0 or 1"},
    {"FBF_ASAN_HEAP", 0, parse_switch, "0 or 1"},
    {"FBF_BACKGROUND_PURGE", 0, parse_background, "0, 1 or inherit"},
    {nullptr, 0, nullptr, nullptr},
    {"FBF_SAMPLE_INTERVAL", 0, parse_bytes, "bytes, such as 4096, 512K or 2M"},
    {"FBF_PROFILE_SIGNAL", 0, parse_signal,
     "USR1, USR2, HUP, QUIT, URG, PROF, PWR, WINCH or a real-time signal's "
     "number"},
    {"FBF_SANDBOXED", 0, parse_switch, "0 or 1"},
    {"FBF_SOFT_LIMIT", 0, parse_soft_limit,
     "bytes, such as 512M or 2G, or 1% to 100%"},
};
static_assert(std::size(kDefinitions) == kOptionCount);

uint64_t to_stored(uint64_t value) { return std::min(value, kNeverPurge) + 1; }

// Null if the variable is unset or empty, or the program is set-user-ID.
const char* read_variable(const char* name) {
  const char* const text = name == nullptr ? nullptr : secure_getenv(name);
  return text == nullptr || *text == '\0' ? nullptr : text;
}

uint64_t fallback_of(Option option) {
  constexpr uint64_t kIntervalForFiles = uint64_t{512} << 10;
  return option == Option::kSampleInterval && profile_prefix() != nullptr
             ? kIntervalForFiles
             : kDefinitions[static_cast<size_t>(option)].fallback;
}

}  // namespace

Atomic<uint64_t> stored_options[kOptionCount];

uint64_t load_option(Option option) noexcept {
  const auto index = static_cast<size_t>(option);
  const Definition& definition = kDefinitions[index];
  // The loader can allocate before libc has an environment: ask again later.
  if (environ == nullptr) return definition.fallback;
  const char* const text = read_variable(definition.variable);
  const uint64_t fallback = fallback_of(option);
  const Parsed parsed = text == nullptr ? fallback : definition.parse(text);
  const uint64_t wanted = to_stored(parsed.value_or(fallback));
  uint64_t found = 0;
  if (!stored_options[index].compare_exchange_strong(found, wanted, kRelaxed)) {
    return found - 1;
  }
  if (!parsed) {
    os::Line line;
    line.text("fbf: ignoring ").text(definition.variable).text("=").text(text);
    line.text(": expected ").text(definition.expected).print();
  }
  return wanted - 1;
}

void set_option(Option option, uint64_t value) noexcept {
  stored_options[static_cast<size_t>(option)].store(to_stored(value), kRelaxed);
}

void load_options() noexcept {
  for (size_t index = 0; index < std::size(kDefinitions); ++index) {
    get_option(static_cast<Option>(index));
  }
}

const char* profile_prefix() noexcept { return read_variable("FBF_PROFILE"); }

std::optional<uint64_t> parse_option(Option option,
                                     std::string_view text) noexcept {
  return kDefinitions[static_cast<size_t>(option)].parse(text);
}

}  // namespace fbf::internal
