// Holds the allocator to a model: the list of blocks that should be live. Every
// other thread must be quiet. Both calls abort at the first difference.

#ifndef FBF_STRESS_AUDIT_H_
#define FBF_STRESS_AUDIT_H_

#include "stress/block.h"

namespace fbf::stress {

// The blocks are intact and do not overlap, stats() counts exactly them, and so
// does each one's arena. The allocator's own invariants hold.
void audit(Blocks live);

// Nothing is live, and after trim() nothing is committed.
void audit_empty();

// Returns once its thread has ended, as an audit needs.
void stop_background_purge();

}  // namespace fbf::stress

#endif  // FBF_STRESS_AUDIT_H_
