// Where the code of the loaded libfbf.so lies.

#ifndef FBF_STRESS_LIBRARY_CODE_H_
#define FBF_STRESS_LIBRARY_CODE_H_

#include <cstddef>
#include <cstdint>
#include <string>

namespace fbf::stress {

struct Code {
  uintptr_t start = 0;
  size_t bytes = 0;
};

Code library_code();

// The longest function of this unqualified name, hidden or not. Aborts if there
// is none.
Code code_of(const std::string& function);

}  // namespace fbf::stress

#endif  // FBF_STRESS_LIBRARY_CODE_H_
