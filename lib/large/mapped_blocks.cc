#include "lib/large/mapped_blocks.h"

#include <algorithm>

#include "fbf/internal/bits.h"
#include "lib/large/mapping_cache.h"
#include "lib/os/pages.h"
#include "lib/pages/huge_pages.h"
#include "lib/space/observer.h"

namespace fbf::internal {
namespace {

// Whole huge pages, so that a block that creeps upward seldom calls the kernel.
size_t mapped_bytes_for(size_t size) {
  return std::max(round_up(size, os::kHugePage), kLargeBytes);
}

MappedBlock block_in(Mapping mapping, size_t size) {
  return {mapping, mapping.bytes - size >= os::kHugePage};
}

// Returns where the longer mapping starts, or null. `pages` are closed to huge
// pages, since the kernel moves only a range that is alike throughout.
char* lengthen(Mapping pages, size_t bytes) {
  const size_t more = bytes - pages.bytes;
  if (!charge(more)) return nullptr;
  observe_unmapping(pages.start, pages.bytes);
  char* const start = os::lengthen(pages.start, pages.bytes, bytes);
  if (start == nullptr) {
    committed_bytes.subtract(more);
    observe_mapping(pages.start, pages.bytes, pages.bytes);
    return nullptr;
  }
  reserved_bytes.add(more);
  observe_mapping(start, bytes, pages.bytes);
  return start;
}

NewBlock reuse_mapping(size_t bytes) {
  const Mapping cached = take_cached_mapping(bytes);
  if (cached.start == nullptr) return {};
  char* const start =
      cached.bytes == bytes ? cached.start : lengthen(cached, bytes);
  if (start == nullptr) cache_or_unmap(cached);
  return {start, cached.bytes};
}

char* new_mapping(size_t bytes, size_t alignment) {
  if (!charge(bytes)) return nullptr;
  char* const start =
      reserve(bytes, std::max(alignment, os::kHugePage), os::Backing::kDense);
  start == nullptr ? committed_bytes.subtract(bytes)
                   : observe_mapping(start, bytes);
  return start;
}

}  // namespace

NewBlock alloc_mapped_block(size_t size, size_t alignment, Use use) {
  const size_t bytes = mapped_bytes_for(size);
  TableRoom room;
  if (!room) return {};
  NewBlock block =
      alignment <= os::page_size() ? reuse_mapping(bytes) : NewBlock();
  if (block.start == nullptr) block = {new_mapping(bytes, alignment), 0};
  if (block.start == nullptr) return {};
  if (block.dirty_bytes != bytes) open_to_huge_pages(block.start, bytes, use);
  room.record(block_in({block.start, bytes}, size));
  return block;
}

char* lengthen_into_mapped_block(Mapping pages, size_t size) {
  const size_t bytes = mapped_bytes_for(size);
  TableRoom room;
  if (!room) return nullptr;
  close_to_huge_pages(pages.start, pages.bytes);
  char* const start = lengthen(pages, bytes);
  if (start == nullptr) return nullptr;
  open_to_huge_pages(start, bytes, use_when_growing(pages.bytes, size));
  room.record(block_in({start, bytes}, size));
  return start;
}

char* resize_mapped_block(const MappedBlock& block, size_t size) {
  const size_t bytes = mapped_bytes_for(size);
  if (bytes <= block.bytes) {
    // A block that loses little keeps it, in case it grows back.
    const size_t kept =
        block.bytes - bytes <= block.bytes / 16 ? block.bytes : bytes;
    update_mapped_block(block, block_in({block.start, kept}, size));
    if (kept != block.bytes) {
      close_to_huge_pages(block.start + kept, block.bytes - kept);
      cache_or_unmap({block.start + kept, block.bytes - kept});
    }
    return block.start;
  }
  // The kernel may hand the range to another thread as soon as it has moved.
  const MappedBlock ended = {{block.start, 0}};
  update_mapped_block(block, ended);
  char* const start = lengthen_into_mapped_block(block, size);
  if (start == nullptr) update_mapped_block(ended, block);
  return start;
}

Mapping end_mapped_block(const MappedBlock& block) {
  update_mapped_block(block, {{block.start, 0}});
  close_to_huge_pages(block.start, block.bytes);
  return block;
}

}  // namespace fbf::internal
