#include "lib/os/options.h"

#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <cstdlib>
#include <iterator>

#include "fbf/internal/atomic.h"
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

struct Definition {
  const char* variable;
  uint64_t fallback;
  Parsed (*parse)(std::string_view);
  const char* expected;
};

// In the order of Option.
constexpr Definition kDefinitions[] = {
    {"FBF_PURGE_DELAY_MS", 400, parse_delay, "milliseconds, or never"},
    {"FBF_HUGE_PAGES", 1, parse_switch, "0 or 1"},
    {"FBF_MEMORY_LIMIT", 0, parse_bytes, "bytes, such as 65536, 512M or 2G"},
    {"FBF_STATS", 0, parse_switch, "0 or 1"},
    {"FBF_ASAN_HEAP", 0, parse_switch, "0 or 1"},
    {"FBF_BACKGROUND_PURGE", 0, parse_switch, "0 or 1"},
    {nullptr, 0, nullptr, nullptr},
};

// Each value plus one, or zero until it is known. Written by any thread.
// Relaxed: an option guards no other data.
Atomic<uint64_t> stored_options[std::size(kDefinitions)];

uint64_t to_stored(uint64_t value) { return std::min(value, kNeverPurge) + 1; }

uint64_t load_from_environment(size_t index) {
  const Definition& definition = kDefinitions[index];
  // The loader can allocate before libc has an environment: ask again later.
  if (environ == nullptr) return definition.fallback;
  const char* const text = definition.variable == nullptr
                               ? nullptr
                               : secure_getenv(definition.variable);
  const Parsed parsed = text == nullptr || *text == '\0'
                            ? definition.fallback
                            : definition.parse(text);
  const uint64_t wanted = to_stored(parsed.value_or(definition.fallback));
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

}  // namespace

uint64_t get_option(Option option) noexcept {
  const auto index = static_cast<size_t>(option);
  const uint64_t stored = stored_options[index].load(kRelaxed);
  return stored != 0 ? stored - 1 : load_from_environment(index);
}

void set_option(Option option, uint64_t value) noexcept {
  stored_options[static_cast<size_t>(option)].store(to_stored(value), kRelaxed);
}

void load_options() noexcept {
  for (size_t index = 0; index < std::size(kDefinitions); ++index) {
    get_option(static_cast<Option>(index));
  }
}

std::optional<uint64_t> parse_option(Option option,
                                     std::string_view text) noexcept {
  return kDefinitions[static_cast<size_t>(option)].parse(text);
}

}  // namespace fbf::internal
