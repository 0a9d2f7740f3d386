#ifndef FBF_LIB_ARENA_NAME_H_
#define FBF_LIB_ARENA_NAME_H_

#include <string_view>

#include "lib/space/arena_state.h"

namespace fbf::internal {

// Keeps as many whole characters as fit. A byte that is no valid UTF-8, or
// would not be valid in XML, becomes a question mark.
void set_name(ArenaState& arena, std::string_view name);

}  // namespace fbf::internal

#endif  // FBF_LIB_ARENA_NAME_H_
