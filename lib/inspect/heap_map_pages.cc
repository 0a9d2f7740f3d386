#include "lib/inspect/heap_map_pages.h"

#include <algorithm>

#include "lib/inspect/tree_marks.h"
#include "lib/large/mapping_cache.h"
#include "lib/large/new_block.h"
#include "lib/os/pages.h"
#include "lib/space/address_map.h"
#include "lib/space/stagger.h"

namespace fbf::internal {
namespace {

// One bit for each kMinPage of the granule.
Word committed_pages(const char* granule) {
  const size_t page = Region::offset_of(granule) % kChunkBytes / kMinPage;
  return chunk_of(granule).committed[page / kWordBits].load(kRelaxed) >>
             page % kWordBits &
         low_bits(kGranule / kMinPage);
}

class PageWalk {
 public:
  explicit PageWalk(PageVisitor visitor) : visitor_(visitor) {}

  void visit_granule(const char* granule) {
    const Occupant occupant = Occupant::discover(Entry::of(granule));
    const Word committed = committed_pages(granule);
    switch (occupant.kind()) {
      case Occupant::kTree:
        return visit_tree(granule, occupant, committed);
      case Occupant::kRun:
        begin_run(granule, occupant);
        return visit_run(granule, committed);
      case Occupant::kInterior:
        return granule < run_end_ ? visit_run(granule, committed)
                                  : visit_free(committed);
      case Occupant::kNothing:
        if (committed == 0) return;
        [[fallthrough]];
      default:
        return visit_free(committed);
    }
  }

  void visit_mappings() {
    const auto beyond = [](size_t all, size_t in_runs) {
      return all - std::min(all, in_runs);
    };
    const size_t usable = beyond(large_block_bytes.value(), large_runs_);
    const size_t padding = beyond(large_block_padding.value(), runs_padding_);
    const size_t pages = (usable + padding) / page_;
    const size_t padded = std::min(pages, padding / kMinPage);
    visitor_.visit({PageSpan::kInUse, kAboveSlots, pages - padded, page_});
    visitor_.visit({PageSpan::kInUse, kAboveSlots, padded, page_ - kMinPage});
    visitor_.visit(
        {PageSpan::kEmpty, kAnySize, cached_mapping_bytes() / page_, 0});
  }

 private:
  // Calls describe(its offset in the granule) for each committed page.
  template <class Describe>
  void visit_pages(Word committed, Describe describe) {
    for (size_t offset = 0; offset < kGranule; offset += page_) {
      visitor_.visit((committed & bit(offset / kMinPage)) != 0
                         ? describe(offset)
                         : PageSpan{PageSpan::kReturned, kAnySize, 1, 0});
    }
  }

  void visit_tree(const char* granule, Occupant occupant, Word committed) {
    const TreeMarks marks(granule, occupant);
    visit_pages(committed, [&](size_t offset) {
      const size_t live = marks.live_bytes_in(granule + offset, page_);
      return PageSpan{live != 0 ? PageSpan::kInUse : PageSpan::kEmpty,
                      occupant.size_class(), 1, live};
    });
  }

  void visit_free(Word committed) {
    visit_pages(committed, [](size_t) {
      return PageSpan{PageSpan::kEmpty, kAnySize, 1, 0};
    });
  }

  void begin_run(const char* granule, Occupant occupant) {
    const size_t usable = usable_part(occupant.bytes(), occupant.lead());
    block_ = granule + occupant.lead();
    block_end_ = block_ + usable;
    run_end_ = granule + occupant.bytes();
    if (usable < kLargeBytes) return;
    large_runs_ += usable;
    runs_padding_ += padding_for(occupant.lead());
  }

  // The pages past a block's end belong to it, so trim() leaves them.
  void visit_run(const char* granule, Word committed) {
    visit_pages(committed, [&](size_t offset) {
      const char* const page = granule + offset;
      const ptrdiff_t live =
          std::min(page + page_, block_end_) - std::max(page, block_);
      return PageSpan{PageSpan::kInUse, kAboveSlots, 1,
                      static_cast<size_t>(std::max<ptrdiff_t>(live, 0))};
    });
  }

  PageVisitor visitor_;
  const size_t page_ = os::page_size();
  // Of the last live run.
  const char* block_ = nullptr;
  const char* block_end_ = nullptr;
  const char* run_end_ = nullptr;
  // Of those that count as large blocks.
  size_t large_runs_ = 0;
  size_t runs_padding_ = 0;
};

}  // namespace

void walk_pages(PageVisitor visitor) {
  PageWalk walk(visitor);
  for (size_t number = 0, end = region_count(); number < end; ++number) {
    Region& region = region_at(number);
    for (size_t chunk = kFirstBlockChunk; chunk < kChunksPerRegion; ++chunk) {
      const char* const start = region.start() + chunk * kChunkBytes;
      for_each_bit(
          region.chunks[chunk].mapped.load(kRelaxed),
          [&](size_t index) { walk.visit_granule(start + index * kGranule); });
    }
  }
  walk.visit_mappings();
}

}  // namespace fbf::internal
