// The keys of mallctl(), and what each does.

#ifndef FBF_LIB_STAND_IN_JEMALLOC_KEYS_H_
#define FBF_LIB_STAND_IN_JEMALLOC_KEYS_H_

#include <algorithm>
#include <cerrno>
#include <cstddef>
#include <cstring>
#include <optional>
#include <string_view>

namespace fbf::internal::jemalloc {

// The last four arguments of mallctl(). Each function returns 0 or an errno.
struct Request {
  bool reads() const { return old_value != nullptr && old_bytes != nullptr; }
  bool writes() const { return new_value != nullptr || new_bytes != 0; }

  // A buffer of the wrong length gets as much as fits.
  template <class T>
  int give(T value) const {
    if (!reads()) return 0;
    const bool fits = *old_bytes == sizeof value;
    *old_bytes = std::min(*old_bytes, sizeof value);
    std::memcpy(old_value, &value, *old_bytes);
    return fits ? 0 : EINVAL;
  }

  // Leaves `value` empty if there is no new one.
  template <class T>
  int take(std::optional<T>& value) const {
    if (new_value == nullptr) return 0;
    if (new_bytes != sizeof(T)) return EINVAL;
    std::memcpy(static_cast<void*>(&value.emplace()), new_value, sizeof(T));
    return 0;
  }

  void* old_value;
  size_t* old_bytes;
  const void* new_value;
  size_t new_bytes;
};

struct Key {
  std::string_view name;  // With "#" for the number of an arena.
  int (*serve)(const Request& request);
};

// fbf appears as one arena. Its count stands for all, as does this.
constexpr size_t kArenaCount = 1;
constexpr size_t kAllArenas = 4096;

// Null past the last.
const Key* key_at(size_t index);

}  // namespace fbf::internal::jemalloc

#endif  // FBF_LIB_STAND_IN_JEMALLOC_KEYS_H_
