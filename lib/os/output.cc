#include "lib/os/output.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>

#include "lib/os/message.h"
#include "lib/os/no_cancellation.h"

namespace fbf::internal {

Output& Output::text(const char* text) {
  for (; *text != '\0'; ++text) {
    if (length_ == sizeof(buffer_)) flush();
    buffer_[length_++] = *text;
  }
  return *this;
}

Output& Output::number(size_t value, size_t base) {
  return text(os::Digits(value, base).text());
}

void Output::copy_file(const char* path) {
  const os::NoCancellation no_cancellation;
  const int file = open(path, O_RDONLY | O_CLOEXEC);
  if (file < 0) return;
  while (flush() == 0) {
    const ssize_t bytes = read(file, buffer_, sizeof(buffer_));
    if (bytes == 0 || (bytes < 0 && errno != EINTR)) break;
    if (bytes > 0) length_ = static_cast<size_t>(bytes);
  }
  close(file);
}

int Output::flush() {
  const os::NoCancellation no_cancellation;
  for (size_t done = 0; done < length_ && error_ == 0;) {
    const ssize_t written =
        write(file_descriptor_, buffer_ + done, length_ - done);
    if (written > 0) {
      done += static_cast<size_t>(written);
    } else if (written == 0 || errno != EINTR) {
      error_ = written == 0 ? EIO : errno;
    }
  }
  length_ = 0;
  return error_;
}

}  // namespace fbf::internal
