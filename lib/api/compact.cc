#include "fbf/compact.h"

#include <cstddef>

#include "fbf/c_api.h"
#include "lib/api/backend.h"
#include "lib/move/relocation.h"

namespace fbf {
namespace {

using internal::backend;
using internal::Extension;

// Where there is none, an older copy of fbf serves the process. Nothing moves.
using internal::extension;

}  // namespace

void* alloc_replacement(const void* block) noexcept {
  if (internal::plainly_stays(block) || block == nullptr) return nullptr;
  if (const Extension* const more = extension()) {
    return more->alloc_replacement(block);
  }
  backend().usable_size(block);  // Checks that it is live.
  return nullptr;
}

void* relocate(void* block) noexcept {
  if (internal::plainly_stays(block) || block == nullptr) return block;
  if (const Extension* const more = extension()) return more->relocate(block);
  backend().usable_size(block);
  return block;
}

bool internal::place_next_node(const void* element) noexcept {
  const Extension* const more = extension();
  return more != nullptr && more->place_next_like(element);
}

}  // namespace fbf

void* fbf_alloc_replacement(const void* block) noexcept {
  return fbf::alloc_replacement(block);
}

void* fbf_relocate(void* block) noexcept { return fbf::relocate(block); }
