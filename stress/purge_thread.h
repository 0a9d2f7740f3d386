#ifndef FBF_STRESS_PURGE_THREAD_H_
#define FBF_STRESS_PURGE_THREAD_H_

#include <glob.h>

#include <fstream>
#include <string>
#include <vector>

namespace fbf::stress {

// The folders in /proc of the threads that have the background purge's name.
inline std::vector<std::string> purge_threads() {
  std::vector<std::string> found;
  glob_t folders = {};
  glob("/proc/self/task/*", 0, nullptr, &folders);
  for (size_t index = 0; index < folders.gl_pathc; ++index) {
    const std::string folder = folders.gl_pathv[index];
    std::string name;
    std::ifstream(folder + "/comm") >> name;
    if (name == "fbf-purge") found.push_back(folder);
  }
  globfree(&folders);
  return found;
}

}  // namespace fbf::stress

#endif  // FBF_STRESS_PURGE_THREAD_H_
