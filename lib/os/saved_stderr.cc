#include "lib/os/saved_stderr.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

namespace fbf::internal::os {

void SavedStderr::save() noexcept {
  // Above the numbers that programs and shell scripts count on.
  constexpr int kLowestNumber = 200;
  struct stat status = {};
  if (fstat(STDERR_FILENO, &status) != 0) return;
  copy_ = fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, kLowestNumber);
  device_ = status.st_dev;
  inode_ = status.st_ino;
}

int SavedStderr::file_descriptor() const noexcept {
  struct stat status = {};
  const bool use_copy = copy_ > 0 && fstat(STDERR_FILENO, &status) != 0 &&
                        fstat(copy_, &status) == 0 &&
                        status.st_dev == device_ && status.st_ino == inode_;
  return use_copy ? copy_ : STDERR_FILENO;
}

}  // namespace fbf::internal::os
