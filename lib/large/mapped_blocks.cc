#include "lib/large/mapped_blocks.h"

#include <algorithm>

#include "lib/large/mapping_cache.h"
#include "lib/os/pages.h"
#include "lib/os/sanitizer.h"
#include "lib/pages/huge_pages.h"
#include "lib/pages/runs.h"

namespace fbf::internal {

Gauge mapped_block_count;
Gauge mapped_block_bytes;

namespace {

// Free pages in the regions cannot serve a mapping, so they make way for it.
void purge_in_exchange(size_t bytes) {
  constexpr size_t kRun = os::kHugePage / kGranule;
  for (; bytes >= os::kHugePage; bytes -= os::kHugePage) {
    char* const start = claim_run(kRun, Warmth::kWarm);
    if (start == nullptr || purge_and_release_run(start, kRun) == 0) return;
  }
}

// Reserves a range that the address map covers.
char* reserve_covered(size_t bytes, size_t alignment) {
  alignment = std::max(alignment, os::kHugePage);
  char* const start = reserve(bytes, alignment, os::Backing::kDense);
  if (start == nullptr || AddressMap::cover(start, bytes)) return start;
  unreserve(start, bytes);
  return nullptr;
}

// Returns where the longer mapping starts, or null.
char* lengthen(Mapping mapping, size_t bytes) {
  const auto extension = os::extend(mapping.start, mapping.bytes, bytes);
  if (extension == os::Extension::kRefused) return nullptr;
  if (extension == os::Extension::kDone) {
    reserved_bytes.add(bytes - mapping.bytes);
    if (AddressMap::cover(mapping.start, bytes)) return mapping.start;
    unreserve(mapping.start + mapping.bytes, bytes - mapping.bytes);
    return nullptr;
  }
  char* const target = reserve_covered(bytes, kGranule);
  if (target == nullptr) return nullptr;
  if (!os::move(mapping.start, mapping.bytes, target, bytes)) {
    unreserve(target, bytes);
    return nullptr;
  }
  reserved_bytes.subtract(mapping.bytes);
  return target;
}

// Returns the mapping unchanged on failure. It is not in the address map, since
// any range that it gives up may at once be mapped by another thread.
Mapping resize(Mapping mapping, size_t bytes) {
  if (bytes == mapping.bytes) return mapping;
  sanitizer::forget(mapping.start, mapping.bytes);
  if (bytes < mapping.bytes) {
    unreserve(mapping.start + bytes, mapping.bytes - bytes);
    committed_bytes.subtract(mapping.bytes - bytes);
    mapping.bytes = bytes;
  } else if (const size_t more = bytes - mapping.bytes; charge(more)) {
    if (char* const start = lengthen(mapping, bytes)) {
      mapping = {start, bytes};
      purge_in_exchange(more);
    } else {
      committed_bytes.subtract(more);
    }
  }
  sanitizer::add_roots(mapping.start, mapping.bytes);
  return mapping;
}

Mapping reuse_mapping(size_t bytes) {
  const Mapping cached = take_cached_mapping(bytes);
  if (cached.start == nullptr) return {};
  const Mapping resized = resize(cached, bytes);
  if (resized.bytes == bytes) return resized;
  cache_or_unmap(cached);
  return {};
}

Mapping new_mapping(size_t bytes, size_t alignment, Use use) {
  sweep_cached_mappings(Reach::kAll);
  char* const start = reserve_covered(bytes, alignment);
  if (start == nullptr) return {};
  purge_in_exchange(bytes);
  if (!charge(bytes)) {
    unreserve(start, bytes);
    return {};
  }
  os::allow_huge_pages(start, bytes,
                       use != Use::kSparse && huge_pages_enabled());
  sanitizer::add_roots(start, bytes);
  return {start, bytes};
}

void record(Mapping mapping) {
  AddressMap::add_block(mapping.start, Entry::kMapping, mapping.bytes);
  mapped_block_count.add(1);
  mapped_block_bytes.add(mapping.bytes);
}

Mapping unrecord(char* block, Entry entry) {
  AddressMap::remove_block(block, entry);
  mapped_block_count.subtract(1);
  mapped_block_bytes.subtract(entry.bytes());
  return {block, entry.bytes()};
}

}  // namespace

char* alloc_mapped_block(size_t size, size_t alignment, Use use) {
  const size_t bytes = round_up(size, kGranule);
  Mapping mapping;
  if (use != Use::kSparse && alignment <= os::kHugePage) {
    mapping = reuse_mapping(bytes);
  }
  if (mapping.start == nullptr) mapping = new_mapping(bytes, alignment, use);
  if (mapping.start != nullptr) record(mapping);
  return mapping.start;
}

char* resize_mapped_block(char* block, Entry entry, size_t size) {
  // Whole huge pages, so that a block that creeps upward seldom calls the
  // kernel, and what it gains can be huge too.
  const size_t bytes = round_up(size, os::kHugePage);
  if (size <= entry.bytes() && bytes >= entry.bytes()) return block;
  const Mapping mapping = resize(unrecord(block, entry), bytes);
  record(mapping);
  return mapping.bytes == bytes ? mapping.start : nullptr;
}

void free_mapped_block(char* block, Entry entry) {
  cache_or_unmap(unrecord(block, entry));
}

}  // namespace fbf::internal
