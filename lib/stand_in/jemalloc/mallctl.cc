// Finds a key by its name or by its numbers.
//
// A name has parts between dots, and one number stands for each. For an arena
// it is the arena's, which a program may change. For any other part it is the
// index of the first key that starts with the name so far.

#include <algorithm>
#include <cerrno>
#include <charconv>
#include <cstddef>
#include <string_view>

#include "fbf/internal/config.h"
#include "lib/stand_in/jemalloc/keys.h"

namespace fbf::internal::jemalloc {
namespace {

using std::string_view;

constexpr size_t kMostParts = 3;

// Empty past the last.
string_view part_of(string_view name, size_t depth) {
  for (; depth != 0 && !name.empty(); --depth)
    name.remove_prefix(std::min(name.find('.'), name.size() - 1) + 1);
  name.remove_suffix(name.size() - std::min(name.find('.'), name.size()));
  return name;
}

// The keys that agree with the parts so far.
class Path {
 public:
  bool expects_arena() const {
    return part_of(key_at(first_)->name, depth_) == "#";
  }

  // Each returns false if no key goes on that way.
  bool follow_name(string_view part, size_t& number) {
    if (expects_arena()) {
      const char* const end = part.data() + part.size();
      const auto [stop, error] = std::from_chars(part.begin(), end, number);
      return error == std::errc() && stop == end && follow_number(number);
    }
    for (number = first_; key_at(number) != nullptr; ++number) {
      if (part_of(key_at(number)->name, depth_) == part &&
          follow_number(number))
        return true;
    }
    return false;
  }

  bool follow_number(size_t number) {
    if (expects_arena()) {
      ++depth_;
      return number <= kArenaCount || number == kAllArenas;
    }
    const Key* const key = key_at(number);
    if (key == nullptr || part_of(key->name, depth_).empty()) return false;
    for (size_t depth = 0; depth < depth_; ++depth) {
      if (part_of(key->name, depth) != part_of(key_at(first_)->name, depth))
        return false;
    }
    first_ = number;
    ++depth_;
    return true;
  }

  // Null unless the parts make a whole key.
  const Key* key() const {
    const Key* const key = key_at(first_);
    return part_of(key->name, depth_).empty() ? key : nullptr;
  }

 private:
  size_t first_ = 0;
  size_t depth_ = 0;
};

// Returns how many parts the name has, or 0 if no key starts with it.
size_t translate(string_view name, size_t (&numbers)[kMostParts]) {
  const auto parts =
      static_cast<size_t>(std::count(name.begin(), name.end(), '.')) + 1;
  Path path;
  for (size_t depth = 0; depth < parts; ++depth) {
    if (depth == kMostParts ||
        !path.follow_name(part_of(name, depth), numbers[depth]))
      return 0;
  }
  return parts;
}

int serve(const size_t* numbers, size_t count, const Request& request) {
  Path path;
  for (size_t depth = 0; depth < count; ++depth) {
    if (!path.follow_number(numbers[depth])) return ENOENT;
  }
  return path.key() != nullptr ? path.key()->serve(request) : ENOENT;
}

}  // namespace

extern "C" {

FBF_EXPORT int mallctl(const char* name, void* old_value, size_t* old_bytes,
                       void* new_value, size_t new_bytes) noexcept {
  size_t numbers[kMostParts];
  const size_t count = name != nullptr ? translate(name, numbers) : 0;
  return serve(numbers, count, {old_value, old_bytes, new_value, new_bytes});
}

FBF_EXPORT int mallctlnametomib(const char* name, size_t* numbers,
                                size_t* count) noexcept {
  if (name == nullptr || numbers == nullptr || count == nullptr) return EINVAL;
  size_t all[kMostParts];
  const size_t parts = translate(name, all);
  if (parts == 0) return ENOENT;
  *count = std::min(*count, parts);
  std::copy_n(all, *count, numbers);
  return 0;
}

FBF_EXPORT int mallctlbymib(const size_t* numbers, size_t count,
                            void* old_value, size_t* old_bytes, void* new_value,
                            size_t new_bytes) noexcept {
  return serve(numbers, count, {old_value, old_bytes, new_value, new_bytes});
}

}  // extern "C"

}  // namespace fbf::internal::jemalloc
