#ifndef FBF_LIB_OS_SAVED_STDERR_H_
#define FBF_LIB_OS_SAVED_STDERR_H_

#include <sys/types.h>

namespace fbf::internal::os {

// A copy of standard error, for writing after the program has closed its own,
// as the GNU tools do on their way out.
class SavedStderr {
 public:
  void save() noexcept;

  // Standard error while it is open, and else the copy, unless the program has
  // closed that too and its number now means another file.
  int file_descriptor() const noexcept;

 private:
  int copy_ = 0;
  dev_t device_ = 0;
  ino_t inode_ = 0;
};

}  // namespace fbf::internal::os

#endif  // FBF_LIB_OS_SAVED_STDERR_H_
