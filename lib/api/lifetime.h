// What the copy that serves the process does before and after main().

#ifndef FBF_LIB_API_LIFETIME_H_
#define FBF_LIB_API_LIFETIME_H_

namespace fbf::internal {

// Each does nothing in any other copy.
void start_up() noexcept;
void report_at_exit() noexcept;

}  // namespace fbf::internal

#endif  // FBF_LIB_API_LIFETIME_H_
