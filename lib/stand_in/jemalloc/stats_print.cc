// malloc_stats_print(): the totals and fbf's report, or the totals as JSON.

#include <unistd.h>

#include <cstring>

#include "fbf/internal/config.h"
#include "lib/api/backend.h"
#include "lib/os/keep_errno.h"
#include "lib/os/message.h"
#include "lib/os/output.h"
#include "lib/stand_in/jemalloc/totals.h"

namespace fbf::internal::jemalloc {

// A program may set or define these. The options in the second do not apply.
extern "C" {
FBF_EXPORT LineSink malloc_message = nullptr;
FBF_EXPORT __attribute__((weak)) const char* malloc_conf = nullptr;
}

namespace {

void write_to_stderr(void* /*context*/, const char* line) {
  const os::KeepErrno keep;
  Output(STDERR_FILENO).text(line).flush();
}

// Each is `before`, its name, `between` and its figure.
os::Line& add_totals(os::Line& line, const char* before, const char* between) {
  const char* separator = "";
  for (size_t index = 0; index < kTotalCount; ++index) {
    const auto total = static_cast<Total>(index);
    if (!is_known(total)) continue;
    line.text(separator).text(before).text(kTotalNames[index]).text(between);
    line.number(read_total(total));
    separator = ", ";
  }
  return line;
}

}  // namespace

extern "C" FBF_EXPORT void malloc_stats_print(LineSink sink, void* context,
                                              const char* options) noexcept {
  if (sink == nullptr)
    sink = malloc_message != nullptr ? malloc_message : write_to_stderr;
  advance_epoch();
  os::Line line;
  if (options != nullptr && std::strchr(options, 'J') != nullptr) {
    add_totals(line.text(R"({"jemalloc": {"stats": {)"), "\"", "\": ");
    return sink(context, line.text("}}}").finish());
  }
  sink(context, add_totals(line.text("fbf: "), "", ": ").finish());
  if (const Extension* const more = extension_0_3())
    more->report_lines(sink, context);
}

}  // namespace fbf::internal::jemalloc
