#include "lib/watch/memcheck_heap.h"

#include <malloc.h>

#include <algorithm>
#include <cerrno>
#include <cstdint>
#include <cstdlib>

#include "fbf/internal/atomic.h"
#include "fbf/internal/size_class.h"
#include "lib/os/keep_errno.h"
#include "lib/os/memcheck.h"
#include "lib/os/next_symbol.h"
#include "lib/os/pages.h"
#include "lib/os/thread_flags.h"

namespace fbf::internal::memcheck_heap {
namespace {

// Valgrind ends the program if it is asked for more.
constexpr size_t kMaxAlignment = size_t{16} << 20;

// Which of the replacement's functions Memcheck takes over depends on its
// version and its options. The C library's it always does.
template <class Result, class... Arguments>
class LibcFunction {
 public:
  using Pointer = Result (*)(Arguments...);

  void find(const char* name, Pointer otherwise) {
    const auto found = reinterpret_cast<Pointer>(os::libc_symbol(name));
    pointer_.store(found != nullptr ? found : otherwise, kRelaxed);
  }
  FBF_ALWAYS_INLINE Result operator()(Arguments... arguments) const {
    return pointer_.load(kRelaxed)(arguments...);
  }

 private:
  // Written by any thread that connects. Relaxed: all write the same, and
  // Valgrind runs one at a time.
  Atomic<Pointer> pointer_;
};

LibcFunction<void*, size_t> libc_malloc;
LibcFunction<void*, size_t, size_t> libc_calloc;
LibcFunction<void*, size_t, size_t> libc_memalign;
LibcFunction<void*, void*, size_t> libc_realloc;
LibcFunction<void, void*> libc_free;
LibcFunction<size_t, void*> libc_usable_size;

// Set while connect() calls what may be the replacement.
bool& is_connecting() { return thread_flags.is_connecting_to_memcheck; }

// Memcheck would report an absurd size, where fbf only fails.
bool can_ask_for(size_t size) {
  return size <= os::kMaxMapping && !is_connecting();
}

void* checked(void* block) {
  if (block == nullptr) errno = ENOMEM;
  return block;
}

}  // namespace

bool connect() {
  if (!memcheck::is_running()) return false;
  if (is_connecting()) return true;  // And the allocation fails.
  const os::KeepErrno keep;
  is_connecting() = true;
  libc_malloc.find("malloc", ::malloc);
  libc_calloc.find("calloc", ::calloc);
  libc_memalign.find("memalign", ::memalign);
  libc_realloc.find("realloc", ::realloc);
  libc_free.find("free", ::free);
  libc_usable_size.find("malloc_usable_size", ::malloc_usable_size);

  char* const probe = static_cast<char*>(libc_malloc(1));
  const bool has_red_zone =
      probe != nullptr && !memcheck::is_accessible(probe + 1, 1);
  free(probe);
  is_connecting() = false;
  return has_red_zone;
}

void* alloc(size_t size, size_t alignment) {
  if (!can_ask_for(size) || alignment > kMaxAlignment) return checked(nullptr);
  return checked(alignment <= kDefaultAlignment
                     ? libc_malloc(size)
                     : libc_memalign(alignment, std::max<size_t>(size, 1)));
}

void* alloc_zeroed(size_t size) {
  return checked(can_ask_for(size) ? libc_calloc(1, size) : nullptr);
}

void* resize(void* block, size_t size) {
  return checked(can_ask_for(size)
                     ? libc_realloc(block, std::max<size_t>(size, 1))
                     : nullptr);
}

void free(void* block) {
  if (block != nullptr) libc_free(block);
}

size_t usable_size(const void* block) {
  return libc_usable_size(const_cast<void*>(block));
}

// A block starts where the red zone below it ends.
bool owns(const void* address) {
  if (usable_size(address) != 0) return true;
  if (!memcheck::is_accessible(address, 1)) return false;
  const char* start = static_cast<const char*>(address);
  for (size_t step = memcheck::kMostProbed; step != 0; step /= 2) {
    while (memcheck::is_accessible(start - step, step)) start -= step;
  }
  return usable_size(start) != 0;
}

}  // namespace fbf::internal::memcheck_heap
