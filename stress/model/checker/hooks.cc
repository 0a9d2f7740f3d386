// GCC's -fsanitize=thread calls these before each plain access. They stand in
// for the sanitizer's runtime, so that Relacy sees the library's ordinary
// fields although nothing in its source marks them.

#include <cstddef>

#include "stress/model/checker/memory.h"

#define FBF_HOOK(name, note, size)                                \
  void __tsan_##name(void* address) {                             \
    fbf::model::note(address, size, __builtin_return_address(0)); \
  }
#define FBF_HOOKS(size)                 \
  FBF_HOOK(read##size, note_read, size) \
  FBF_HOOK(write##size, note_write, size)

extern "C" {

FBF_HOOKS(1)
FBF_HOOKS(2)
FBF_HOOKS(4)
FBF_HOOKS(8)
FBF_HOOKS(16)

void __tsan_read_range(void* address, size_t size) {
  fbf::model::note_read(address, size, __builtin_return_address(0));
}
void __tsan_write_range(void* address, size_t size) {
  fbf::model::note_write(address, size, __builtin_return_address(0));
}

void __tsan_vptr_update(void* address, void*) {
  fbf::model::note_write(address, sizeof address, __builtin_return_address(0));
}

void __tsan_init() {}

}  // extern "C"
