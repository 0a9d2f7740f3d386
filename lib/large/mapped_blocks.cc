#include "lib/large/mapped_blocks.h"

#include <algorithm>
#include <cstdint>
#include <cstring>

#include "fbf/internal/bits.h"
#include "lib/large/mapping_cache.h"
#include "lib/os/pages.h"
#include "lib/pages/accounts.h"
#include "lib/pages/huge_pages.h"
#include "lib/space/observer.h"
#include "lib/space/runs.h"

namespace fbf::internal {
namespace {

// With the lead and the arena of `old`.
MappedBlock block_in(Mapping mapping, size_t size, const MappedBlock& old) {
  if (old.arena != nullptr)
    old.arena->committed.note_peak(old.arena->committed.value());
  return {mapping, mapping.bytes - size >= os::kHugePage, old.lead, old.arena};
}

MappedBlock ended(const MappedBlock& block) {
  return {{block.start, 0}, false, block.lead};
}

// Counts `bytes` more as committed if obtain() gets them, and returns that.
// The cache then gives up `displaced` bytes.
template <class Obtain>
char* grow(size_t bytes, size_t displaced, Obtain obtain) {
  // Only a limit needs them counted ahead. Other threads would see that count,
  // however absurd, even if the kernel then refuses.
  const size_t limit = memory_limit();
  const size_t ahead = limit == SIZE_MAX ? 0 : bytes;
  if (!committed_bytes.try_add(ahead, limit)) return nullptr;
  char* const start = obtain();
  if (start == nullptr) {
    committed_bytes.subtract(ahead);
  } else {
    evict_cached_mappings(displaced);
    committed_bytes.add(bytes - ahead);
  }
  return start;
}

// For pages that the kernel keeps in several mappings, and so cannot move. Each
// piece goes back once it is copied, so only their addresses are needed twice.
char* copy_piece_by_piece(Mapping pages, size_t bytes) {
  char* const start = reserve(bytes, os::kHugePage);
  if (start == nullptr) return nullptr;
  for (size_t done = 0; done < pages.bytes; done += os::kHugePage) {
    const size_t piece = std::min(os::kHugePage, pages.bytes - done);
    std::memcpy(start + done, pages.start + done, piece);
    os::purge(pages.start + done, piece);
  }
  unreserve(pages.start, pages.bytes);
  return start;
}

enum class Contents : uint8_t { kMatter, kDoNotMatter };

// Returns where the longer mapping starts, or null.
char* lengthen(Mapping pages, size_t bytes, size_t displaced,
               Contents contents) {
  const size_t more = bytes - pages.bytes;
  return grow(more, displaced, [&]() -> char* {
    // Asked first, since the advice below cannot be taken back.
    if (os::address_space_is_limited() && !os::has_room_for(more))
      return nullptr;
    // The kernel moves only a range that is alike throughout.
    close_to_huge_pages(pages.start, pages.bytes);
    observe_unmapping(pages.start, pages.bytes);
    char* start = os::lengthen(pages.start, pages.bytes, bytes);
    if (start != nullptr) {
      reserved_bytes.add(more);
    } else if (contents == Contents::kMatter) {
      start = copy_piece_by_piece(pages, bytes);
    }
    start == nullptr ? observe_mapping(pages.start, pages.bytes, pages.bytes)
                     : observe_mapping(start, bytes, pages.bytes);
    return start;
  });
}

// Whether pages may be lengthened to this: if a new mapping could be as long.
bool may_reach(size_t bytes) {
  return bytes <= kMaxRunBytes || !os::is_beyond_the_machine(bytes);
}

NewBlock reuse_mapping(size_t bytes, size_t alignment) {
  const Mapping cached = take_cached_mapping(bytes, alignment);
  if (cached.start == nullptr || cached.bytes == bytes) {
    return {cached.start, cached.bytes};
  }
  char* const start = alignment <= os::page_size() && may_reach(bytes)
                          ? lengthen(cached, bytes, bytes - cached.bytes,
                                     Contents::kDoNotMatter)
                          : nullptr;
  if (start == nullptr) put_back_cached_mapping(cached);
  return {start, cached.bytes};
}

char* new_mapping(size_t bytes, size_t alignment) {
  return grow(bytes, bytes, [&] {
    char* const start = reserve(bytes, std::max(alignment, os::kHugePage));
    if (start != nullptr) observe_mapping(start, bytes);
    return start;
  });
}

}  // namespace

NewBlock alloc_mapped_block(size_t size, size_t alignment, Use use,
                            ArenaState* arena) {
  const size_t bytes = mapped_bytes_for(size, 0);
  TableRoom room;
  if (!room || !assign_mapped_bytes(arena, bytes)) return {};
  NewBlock block = reuse_mapping(bytes, alignment);
  if (block.start == nullptr) block = {new_mapping(bytes, alignment), 0};
  if (block.start == nullptr) {
    unassign_mapped_bytes(arena, bytes);
    return {};
  }
  if (block.dirty_bytes != bytes) open_to_huge_pages(block.start, bytes, use);
  room.record(block_in({block.start, bytes}, size, {{}, false, 0, arena}));
  return block;
}

char* lengthen_into_mapped_block(const MappedBlock& pages, size_t mapped_bytes,
                                 size_t size) {
  const size_t bytes = mapped_bytes_for(size, pages.lead);
  if (!may_reach(bytes)) return nullptr;
  TableRoom room;
  if (!room || !assign_mapped_bytes(pages.arena, bytes - pages.bytes))
    return nullptr;
  char* const start =
      lengthen(pages, bytes, bytes - mapped_bytes, Contents::kMatter);
  if (start == nullptr) {
    unassign_mapped_bytes(pages.arena, bytes - pages.bytes);
    return nullptr;
  }
  open_to_huge_pages(start, bytes, use_when_growing(pages.bytes, size));
  room.record(block_in({start, bytes}, size, pages));
  return start;
}

char* resize_mapped_block(const MappedBlock& block, size_t size) {
  const size_t bytes = mapped_bytes_for(size, block.lead);
  if (bytes <= block.bytes) {
    // A block that loses little keeps it, in case it grows back.
    const size_t kept =
        block.bytes - bytes <= block.bytes / 16 ? block.bytes : bytes;
    update_mapped_block(block, block_in({block.start, kept}, size, block));
    if (kept != block.bytes) {
      unassign_mapped_bytes(block.arena, block.bytes - kept);
      close_to_huge_pages(block.start + kept, block.bytes - kept);
      cache_or_unmap({block.start + kept, block.bytes - kept},
                     /*is_tail=*/true);
    }
    return block.start;
  }
  // The kernel may hand the range to another thread as soon as it has moved.
  update_mapped_block(block, ended(block));
  char* const start = lengthen_into_mapped_block(block, block.bytes, size);
  if (start == nullptr) update_mapped_block(ended(block), block);
  return start;
}

Mapping end_mapped_block(const MappedBlock& block) {
  update_mapped_block(block, ended(block));
  unassign_mapped_bytes(block.arena, block.bytes);
  close_to_huge_pages(block.start, block.bytes);
  return block;
}

}  // namespace fbf::internal
