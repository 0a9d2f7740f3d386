// Walks the heap's pages for the map. It takes no lock, and reads only metadata
// that is never unmapped.

#ifndef FBF_LIB_INSPECT_HEAP_MAP_PAGES_H_
#define FBF_LIB_INSPECT_HEAP_MAP_PAGES_H_

#include <cstddef>

#include "fbf/internal/size_class.h"

namespace fbf::internal {

// What pages are set aside for: a size class, or one of these two.
constexpr size_t kAnySize = 0;
constexpr size_t kAboveSlots = kClassCount;
constexpr size_t kPurposes = kClassCount + 1;

// Adjacent pages that are all alike.
struct PageSpan {
  enum State : size_t {
    kInUse,     // Committed, and a live block keeps them so.
    kEmpty,     // Committed, and trim() would return them.
    kReturned,  // Not committed.
    kStates,
  };

  State state;
  size_t purpose;
  size_t pages;
  size_t live_bytes_each;
};

// Refers to an object that has visit(span). A virtual function would need the
// C++ runtime.
class PageVisitor {
 public:
  template <class Target>
  explicit PageVisitor(Target* target)
      : target_(target), call_([](void* object, const PageSpan& span) {
          static_cast<Target*>(object)->visit(span);
        }) {}

  void visit(const PageSpan& span) const { call_(target_, span); }

 private:
  void* target_;
  void (*call_)(void* object, const PageSpan& span);
};

// Visits, in address order, every granule that has had a block or a page. The
// blocks with mappings of their own come last.
void walk_pages(PageVisitor visitor);

}  // namespace fbf::internal

#endif  // FBF_LIB_INSPECT_HEAP_MAP_PAGES_H_
