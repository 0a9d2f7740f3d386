// glibc's ways to ask about the heap, answered from fbf's statistics.

#include <malloc.h>

#include <cerrno>
#include <cstdio>

#include "fbf/fbf.h"
#include "lib/malloc/linkage.h"
#include "lib/malloc/wanted.h"
#include "lib/os/no_cancellation.h"

#if FBF_REPLACEMENT_WANTED

#ifdef __GLIBC__  // musl declares no such structure.

namespace {

template <class Info>
Info describe_heap() {
  using Count = decltype(Info::arena);
  const fbf::Stats stats = fbf::stats();
  Info info = {};
  info.arena = static_cast<Count>(stats.committed_bytes);
  info.uordblks = static_cast<Count>(stats.live_bytes);
  if (stats.committed_bytes > stats.live_bytes) {
    info.fordblks =
        static_cast<Count>(stats.committed_bytes - stats.live_bytes);
  }
  return info;
}

}  // namespace

extern "C" {

FBF_REPLACEABLE struct mallinfo mallinfo() noexcept {
  return describe_heap<struct mallinfo>();
}

FBF_EXPORT struct mallinfo __libc_mallinfo() noexcept {
  return describe_heap<struct mallinfo>();
}

#if __GLIBC_PREREQ(2, 33)
FBF_REPLACEABLE struct mallinfo2 mallinfo2() noexcept {
  return describe_heap<struct mallinfo2>();
}
#endif

}  // extern "C"

#endif  // __GLIBC__

extern "C" FBF_REPLACEABLE int malloc_info(int options, FILE* stream) noexcept {
  if (options != 0)
    return EINVAL;  // As glibc does, whatever its man page says.
  const fbf::Stats stats = fbf::stats();
  const fbf::internal::os::NoCancellation no_cancellation;
  const int written =
      std::fprintf(stream,
                   "<malloc version=\"fbf-1\">\n"
                   "<total type=\"live\" count=\"%zu\" size=\"%zu\"/>\n"
                   "<system type=\"current\" size=\"%zu\"/>\n"
                   "<system type=\"max\" size=\"%zu\"/>\n"
                   "</malloc>\n",
                   stats.live_blocks, stats.live_bytes, stats.committed_bytes,
                   stats.peak_committed_bytes);
  return written < 0 ? -1 : 0;
}

#endif  // FBF_REPLACEMENT_WANTED
