#include "lib/os/cgroup.h"

#include <fcntl.h>
#include <sys/syscall.h>
#include <sys/sysinfo.h>
#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <cstddef>
#include <string_view>

#include "fbf/internal/config.h"
#include "lib/os/keep_errno.h"

namespace fbf::internal::os {
namespace {

using std::string_view;

constexpr size_t kLongestLine = 2048;

// A wrapper of open() might allocate, and this may be the first allocation.
FBF_NOINLINE long call_on_file(long call, long file, const void* text = nullptr,
                               size_t number = 0) {
  return syscall(call, file, text, number);
}

// Calls visit(line) for each line of a file, less any that are too long, such
// as an overlay's in the list of mounts.
template <class Visit>
void for_each_line(const char* path, Visit visit) {
  const auto file =
      call_on_file(SYS_openat, AT_FDCWD, path, O_RDONLY | O_CLOEXEC);
  if (file < 0) return;
  char line[kLongestLine];
  size_t length = 0;
  char buffer[512];
  for (ssize_t got = 0;
       (got = call_on_file(SYS_read, file, buffer, sizeof buffer)) > 0;) {
    for (const char letter : string_view(buffer, static_cast<size_t>(got))) {
      if (letter != '\n') {
        if (length < sizeof line) line[length] = letter;
        ++length;
        continue;
      }
      if (length <= sizeof line) visit(string_view(line, length));
      length = 0;
    }
  }
  call_on_file(SYS_close, file);
}

// Takes the text up to the next separator off the front.
string_view take_field(string_view& text, char separator) {
  string_view field = text;  // substr() would need the C++ runtime.
  field.remove_suffix(text.size() -
                      std::min(text.find(separator), text.size()));
  text.remove_prefix(std::min(field.size() + 1, text.size()));
  return field;
}

bool lists_memory(string_view list) {
  while (!list.empty()) {
    if (take_field(list, ',') == "memory") return true;
  }
  return false;
}

class Path {
 public:
  string_view view() const { return {text_, length_}; }

  // The list of mounts writes some letters as a backslash and three octal
  // digits.
  void append(string_view part, bool is_escaped = false) {
    for (size_t at = 0; at < part.size() && length_ + 1 < sizeof text_; ++at) {
      char letter = part[at];
      if (is_escaped && letter == '\\' && at + 3 < part.size()) {
        letter =
            static_cast<char>((part[at + 1] - '0') * 64 +
                              (part[at + 2] - '0') * 8 + part[at + 3] - '0');
        at += 3;
      }
      text_[length_++] = letter;
    }
  }

  void cut_to(size_t length) { length_ = length; }

  const char* c_str() {
    text_[length_] = '\0';
    return text_;
  }

 private:
  char text_[kLongestLine];
  size_t length_ = 0;
};

// In the folder and in each above it, up to the one of `top` letters.
uint64_t lowest_limit(Path& folder, size_t top, string_view file) {
  uint64_t lowest = UINT64_MAX;
  for (;;) {
    const size_t length = folder.view().size();
    folder.append(file);
    for_each_line(folder.c_str(), [&](string_view line) {
      uint64_t limit = UINT64_MAX;  // It stays so for "max".
      std::from_chars(line.data(), line.data() + line.size(), limit);
      lowest = std::min(lowest, limit);
    });
    folder.cut_to(length);
    const size_t slash = folder.view().rfind('/');
    if (length <= top || slash == string_view::npos || slash < top)
      return lowest;
    folder.cut_to(slash);
  }
}

// A mount shows the part of the hierarchy below some root, which in a container
// is often the container's own group.
uint64_t limit_through_mount(string_view mount, string_view group,
                             bool unified) {
  for (int field = 0; field < 3; ++field) take_field(mount, ' ');
  Path root;
  root.append(take_field(mount, ' '), /*is_escaped=*/true);
  Path folder;
  folder.append(take_field(mount, ' '), /*is_escaped=*/true);
  while (!mount.empty() && take_field(mount, ' ') != "-") continue;
  const string_view type = take_field(mount, ' ');
  take_field(mount, ' ');
  if (unified ? type != "cgroup2" : type != "cgroup" || !lists_memory(mount))
    return UINT64_MAX;
  if (root.view() == "/") root.cut_to(0);
  const size_t shared = root.view().size();
  if (group.rfind(root.view(), 0) != 0 ||
      (group.size() > shared && group[shared] != '/')) {
    return UINT64_MAX;
  }
  group.remove_prefix(shared);
  const size_t top = folder.view().size();
  if (group != "/") folder.append(group);
  return lowest_limit(folder, top,
                      unified ? "/memory.max" : "/memory.limit_in_bytes");
}

}  // namespace

uint64_t cgroup_memory_limit(const char* cgroup,
                             const char* mountinfo) noexcept {
  const KeepErrno keep;
  uint64_t lowest = UINT64_MAX;
  for_each_line(cgroup, [&](string_view group) {
    take_field(group, ':');
    const string_view controllers = take_field(group, ':');
    if (!controllers.empty() && !lists_memory(controllers)) return;
    for_each_line(mountinfo, [&](string_view mount) {
      lowest = std::min(lowest,
                        limit_through_mount(mount, group, controllers.empty()));
    });
  });
  return lowest;
}

uint64_t memory_allowed() noexcept {
  const KeepErrno keep;
  struct sysinfo machine = {};
  const uint64_t limit =
      cgroup_memory_limit("/proc/self/cgroup", "/proc/self/mountinfo");
  return sysinfo(&machine) == 0
             ? std::min<uint64_t>(limit, machine.totalram * machine.mem_unit)
             : limit;
}

}  // namespace fbf::internal::os
