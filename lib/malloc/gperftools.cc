// gperftools' calls on blocks, for the reason that allocx.cc gives, and those
// that would otherwise describe its own empty heap.

#include <algorithm>
#include <cstddef>
#include <string_view>
#include <utility>

#include "fbf/fbf.h"
#include "lib/api/backend.h"
#include "lib/malloc/linkage.h"
#include "lib/malloc/own.h"
#include "lib/malloc/wanted.h"
#include "lib/os/pages.h"
#include "lib/unwind/entry_point.h"
#include "lib/unwind/exports.h"
#include "lib/unwind/objects.h"

#if FBF_REPLACEMENT_WANTED

#define FBF_ALLOCATING FBF_ENTRY_POINT FBF_REPLACEABLE

// Its MallocExtension reaches these members through a table that the loader
// fills by name. Each takes the object first.
#define FBF_MEMBER(mangled) __asm__("_ZN22TCMallocImplementation" mangled)

namespace {

// Written by the first callers. Relaxed: a second start does nothing.
fbf::internal::Atomic<bool> has_started{false};

// As it is loaded, the library starts itself by a call of tc_malloc(). Those of
// its functions that stay in force would crash without that.
void start_the_library() {
  namespace unwind = fbf::internal::unwind;
  has_started.store(true, fbf::internal::kRelaxed);
  for (const link_map* object = unwind::first_listed_object();
       object != nullptr; object = object->l_next) {
    if (void* const start = unwind::find_export(
            *object, "_ZN8tcmalloc11ThreadCache10InitModuleEv"))
      reinterpret_cast<void (*)()>(start)();
  }
}

}  // namespace

extern "C" {

FBF_EXPORT size_t nallocx(size_t size, int flags) noexcept;

FBF_ALLOCATING void* tc_malloc(size_t size) noexcept {
  if (FBF_UNLIKELY(!has_started.load(fbf::internal::kRelaxed)))
    start_the_library();
  return fbf_own_malloc(size);
}

FBF_ALLOCATING void* tc_malloc_skip_new_handler(size_t size) noexcept {
  return fbf_own_malloc(size);
}

FBF_ALLOCATING void* tc_calloc(size_t count, size_t size) noexcept {
  return fbf_own_calloc(count, size);
}

FBF_ALLOCATING void* tc_realloc(void* block, size_t size) noexcept {
  return fbf_own_realloc(block, size);
}

FBF_ALLOCATING void* tc_memalign(size_t alignment, size_t size) noexcept {
  return fbf_own_memalign(alignment, size);
}

FBF_ALLOCATING int tc_posix_memalign(void** result, size_t alignment,
                                     size_t size) noexcept {
  return fbf_own_posix_memalign(result, alignment, size);
}

FBF_ALLOCATING void* tc_valloc(size_t size) noexcept {
  return fbf_own_memalign(fbf::internal::os::page_size(), size);
}

FBF_ALLOCATING void* tc_pvalloc(size_t size) noexcept {
  return fbf_own_pvalloc(size);
}

FBF_REPLACEABLE void tc_free(void* block) noexcept { fbf_own_free(block); }

FBF_REPLACEABLE void tc_cfree(void* block) noexcept { fbf_own_free(block); }

FBF_REPLACEABLE void tc_free_sized(void* block, size_t /*size*/) noexcept {
  fbf_own_free(block);
}

FBF_REPLACEABLE size_t tc_malloc_size(void* block) noexcept {
  return fbf_own_usable_size(block);
}

FBF_REPLACEABLE size_t tc_nallocx(size_t size, int flags) noexcept {
  return nallocx(size, flags);
}

FBF_REPLACEABLE void tc_malloc_stats() noexcept { fbf::print_stats(); }

FBF_REPLACEABLE size_t allocated_size(void*, void*) noexcept
    FBF_MEMBER("16GetAllocatedSizeEPKv");
FBF_REPLACEABLE size_t estimated_size(void*, size_t) noexcept
    FBF_MEMBER("25GetEstimatedAllocatedSizeEm");
FBF_REPLACEABLE int ownership(void*, const void*) noexcept
    FBF_MEMBER("12GetOwnershipEPKv");
FBF_REPLACEABLE void release(void*, size_t) noexcept
    FBF_MEMBER("15ReleaseToSystemEm");

FBF_REPLACEABLE bool property(void*, const char*, size_t*) noexcept
    FBF_MEMBER("18GetNumericPropertyEPKcPm");
FBF_REPLACEABLE void describe(void*, char*, int) noexcept
    FBF_MEMBER("8GetStatsEPci");

size_t allocated_size(void* /*self*/, void* block) noexcept {
  return fbf_own_usable_size(block);
}

size_t estimated_size(void* /*self*/, size_t size) noexcept {
  return nallocx(size, 0);
}

int ownership(void* /*self*/, const void* block) noexcept {
  constexpr int kOwned = 1;
  constexpr int kNotOwned = 2;
  return fbf::owns(block) ? kOwned : kNotOwned;
}

void release(void* /*self*/, size_t /*bytes*/) noexcept { fbf::trim(); }

bool property(void* /*self*/, const char* name, size_t* value) noexcept {
  const auto* const more = fbf::internal::extension_0_3();
  if (more == nullptr) return false;
  const fbf::internal::Estimate heap = more->estimate_totals();
  const size_t size =
      std::max(heap.reserved_bytes - heap.metadata_bytes, heap.committed_bytes);
  const std::pair<std::string_view, size_t> properties[] = {
      {"generic.current_allocated_bytes", heap.live_bytes},
      {"generic.heap_size", size},
      {"generic.total_physical_bytes", heap.committed_bytes},
      {"tcmalloc.pageheap_free_bytes",
       heap.committed_bytes - heap.active_bytes},
      {"tcmalloc.pageheap_unmapped_bytes", size - heap.committed_bytes}};
  for (const auto& [known, figure] : properties) {
    if (known != name) continue;
    *value = figure;
    return true;
  }
  return false;
}

// As much of fbf's report as fits.
void describe(void* /*self*/, char* buffer, int bytes) noexcept {
  if (bytes <= 0) return;
  *buffer = '\0';
  std::pair<char*, char*> room = {buffer, buffer + bytes - 1};
  const auto add_line = [](void* context, const char* line) {
    auto& [next, end] = *static_cast<decltype(room)*>(context);
    while (*line != '\0' && next != end) *next++ = *line++;
    *next = '\0';
  };
  if (const auto* const more = fbf::internal::extension_0_3())
    more->report_lines(add_line, &room);
}

}  // extern "C"

#endif  // FBF_REPLACEMENT_WANTED
