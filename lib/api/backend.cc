#include "lib/api/backend.h"

#include "lib/api/report.h"
#include "lib/heap/blocks.h"
#include "lib/heap/thread.h"

namespace fbf::internal {

const Backend kOwnBackend = {
    alloc_block, alloc_zeroed_block, alloc_block_near, resize_block,
    free_block,  free_sized_block,   block_size,       owns_address,
    trim_all,    set_option,         read_stats,       write_report,
};

}  // namespace fbf::internal

const fbf::internal::Backend* fbf_backend_v1 = &fbf::internal::kOwnBackend;
