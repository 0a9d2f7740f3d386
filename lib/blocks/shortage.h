// Makes room for a call that is about to fail, but only if that can help: a
// request that is hopeless changes nothing.

#ifndef FBF_LIB_BLOCKS_SHORTAGE_H_
#define FBF_LIB_BLOCKS_SHORTAGE_H_

#include <cerrno>
#include <cstddef>
#include <cstdint>

#include "fbf/internal/config.h"
#include "lib/heap/heap.h"

namespace fbf::internal {

class Shortage {
 public:
  // The call needs at least `least` more bytes, and at most `size` and the room
  // to align them.
  Shortage(size_t least, size_t size, size_t alignment)
      : least_(least), size_(size), alignment_(alignment) {}

  // Calls attempt(need) until that gives a block. Returns null, with errno set,
  // once no remedy is left.
  template <class Attempt>
  FBF_ALWAYS_INLINE void* persist(Attempt attempt) {
    for (Need need = Need::kUsual;; need = Need::kLastResort) {
      if (void* const block = attempt(need); FBF_LIKELY(block != nullptr))
        return block;
      if (!apply_next_remedy()) break;
    }
    errno = ENOMEM;
    return nullptr;
  }

 private:
  bool apply_next_remedy();
  bool would_have_room(size_t bytes, size_t freed) const;
  bool is_hopeless() const;
  bool free_address_space() const;

  size_t least_;
  size_t size_;
  size_t alignment_;
  uint8_t remedies_ = 0;
  bool has_swept_arena_ = false;
};

}  // namespace fbf::internal

#endif  // FBF_LIB_BLOCKS_SHORTAGE_H_
