// Statistics, as numbers and as a table. FBF_STATS=1 prints the table at exit.

#ifndef FBF_LIB_API_REPORT_H_
#define FBF_LIB_API_REPORT_H_

#include "fbf/fbf.h"

namespace fbf::internal {

Stats read_stats() noexcept;
void write_report(int file_descriptor) noexcept;

}  // namespace fbf::internal

#endif  // FBF_LIB_API_REPORT_H_
