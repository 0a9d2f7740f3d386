// The last steps of the current execution, to be printed if it fails.

#ifndef FBF_STRESS_MODEL_CHECKER_TRACE_H_
#define FBF_STRESS_MODEL_CHECKER_TRACE_H_

#include <cstdint>

#include "stress/model/checker/checker.h"
#include "stress/model/checker/memory.h"

namespace fbf::model {

void clear_trace();
void trace(const char* verb, const void* address, uint64_t value, Site site);

// `code` is each thread's last instruction to touch the address, or null.
[[noreturn]] void report_data_race(const void* address,
                                   const void* const (&code)[kMaxThreads]);

// Turns an abort or a crash into a failure with a trace.
void trace_crashes();

}  // namespace fbf::model

#endif  // FBF_STRESS_MODEL_CHECKER_TRACE_H_
