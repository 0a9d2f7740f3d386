// The files that FBF_PROFILE asks for: a profile and a map, at exit and on each
// FBF_PROFILE_SIGNAL.

#ifndef FBF_LIB_PROFILE_PROFILE_FILES_H_
#define FBF_LIB_PROFILE_PROFILE_FILES_H_

namespace fbf::internal {

// For start-up. Without FBF_PROFILE it does nothing.
void start_profile_files() noexcept;

// For exit or unloading. Writes the last pair.
void finish_profile_files() noexcept;

// As the signal does. Fails without FBF_PROFILE.
bool write_profile_files() noexcept;

}  // namespace fbf::internal

#endif  // FBF_LIB_PROFILE_PROFILE_FILES_H_
