#include "lib/os/thread_flags.h"

namespace fbf::internal {

__thread ThreadFlags thread_flags FBF_STATIC_TLS;

}  // namespace fbf::internal
