// The statistics, as figures and as text.

#ifndef FBF_LIB_INSPECT_REPORT_H_
#define FBF_LIB_INSPECT_REPORT_H_

#include "fbf/fbf.h"

namespace fbf::internal {

Stats read_stats() noexcept;

// Takes one line at a time, with its newline.
using LineSink = void (*)(void* context, const char* line);

// These allocate nothing. The last two keep errno, but for a failure that is
// returned.
void report_lines(LineSink sink, void* context) noexcept;
bool try_write_report(int file_descriptor) noexcept;
void write_report(int file_descriptor) noexcept;

}  // namespace fbf::internal

#endif  // FBF_LIB_INSPECT_REPORT_H_
