// Finds the C++ runtime's own forms of operator new.

#ifndef FBF_LIB_MALLOC_C_ONLY_RUNTIME_H_
#define FBF_LIB_MALLOC_C_ONLY_RUNTIME_H_

#include "fbf/internal/atomic.h"

namespace fbf::internal {

// Aborts if no object has it. Sets `stays` if that one is never unloaded.
void* find_in_runtime(const char* name, bool& stays);

template <class... Args>
class RuntimeForm {
 public:
  constexpr explicit RuntimeForm(const char* name) : name_(name) {}

  void* operator()(Args... args) {
    void* form = known_.load(kRelaxed);
    if (form == nullptr) {
      bool stays = false;
      form = find_in_runtime(name_, stays);
      if (stays) known_.store(form, kRelaxed);
    }
    return reinterpret_cast<void* (*)(Args...)>(form)(args...);
  }

 private:
  const char* name_;
  // Written by the first threads to call. Relaxed: the loader has published the
  // code.
  Atomic<void*> known_{nullptr};
};

}  // namespace fbf::internal

#endif  // FBF_LIB_MALLOC_C_ONLY_RUNTIME_H_
