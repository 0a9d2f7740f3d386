#include "lib/blocks/live_block.h"

#include <algorithm>

#include "lib/os/message.h"
#include "lib/os/pages.h"

namespace fbf::internal {
namespace {

// Whether a class has served a request that its alignment padded up from a
// smaller class. Only then can a sized free rightly name so small a size.
// Set by any thread. Relaxed: it reaches the freeing thread with the block.
Atomic<bool> padded[kClassCount];

bool size_fits(const LiveBlock& block, size_t size) {
  if (size > block.bytes) return false;
  if (block.shrunk) return true;
  if (block.kind == LiveBlock::kSlot) {
    const size_t size_class = block.occupant.size_class();
    return block.bytes - size <= slack_of(size_class) ||
           padded[size_class].load(kRelaxed);
  }
  const size_t step =
      block.kind == LiveBlock::kRun ? os::page_size() : os::kHugePage;
  return block.bytes - std::max<size_t>(size, 1) < step;
}

}  // namespace

size_t class_for(size_t size, size_t alignment) {
  if (!fits_a_slot(size, alignment)) return kNoClass;
  const size_t rounded = round_up(std::max<size_t>(size, 1), alignment);
  const size_t size_class = class_of(rounded, alignment);
  if (rounded - size >= kDefaultAlignment &&
      !padded[size_class].load(kRelaxed)) {
    padded[size_class].store(true, kRelaxed);
  }
  return size_class;
}

LiveBlock LiveBlock::other_than_a_slot(char* start, Occupant occupant) {
  using os::Misuse;
  switch (occupant.kind()) {
    case Occupant::kTree: {
      const Entry& entry = Entry::of(start);
      os::report_misuse(entry.index_of(start) < entry.slots || entry.slots == 0
                            ? Misuse::kDoubleFree
                            : Misuse::kInteriorPointer,
                        start);
    }
    case Occupant::kHeldRun:
      os::report_misuse(Misuse::kDoubleFree, start);
    case Occupant::kRun:
      if (Region::offset_of(start) % kGranule == occupant.lead()) {
        return {start, usable_part(occupant.bytes(), occupant.lead()),
                0,     occupant,
                kRun,  (occupant.flags() & Occupant::kShrunk) != 0};
      }
      [[fallthrough]];
    case Occupant::kInterior:
      os::report_misuse(Misuse::kInteriorPointer, start);
    default:
      break;
  }
  const MappedBlock block = find_mapped_block(start);
  const bool starts_here = block.start + block.lead == start;
  if (block.bytes != 0 && starts_here) {
    return {start,    usable_part(block.bytes, block.lead),
            0,        occupant,
            kMapping, block.shrunk};
  }
  os::report_misuse(block.bytes != 0 ? Misuse::kInteriorPointer
                    : starts_here || occupant.kind() == Occupant::kFreed
                        ? Misuse::kDoubleFree
                        : Misuse::kForeignPointer,
                    start);
}

void LiveBlock::check_size(size_t size) const {
  if (size_fits(*this, size)) return;
  os::Line line;
  line.text("fbf: wrong size ").number(size).text(" in sized free of ");
  line.address(start).print_and_abort();
}

bool owns_address(const void* address) noexcept {
  const Occupant::Kind kind = Occupant::at(address).kind();
  return kind == Occupant::kTree || kind == Occupant::kRun ||
         kind == Occupant::kInterior || find_mapped_block(address).bytes != 0;
}

ArenaState* open_arena_of(const void* address) noexcept {
  // A mapping may lie where a region has nothing.
  ArenaState* const arena =
      is_in_a_region(address) ? arena_at(address) : nullptr;
  return if_open(arena != nullptr ? arena : find_mapped_block(address).arena);
}

}  // namespace fbf::internal
