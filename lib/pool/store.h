// The memory of a pool: where its segments come from and where they go.

#ifndef FBF_LIB_POOL_STORE_H_
#define FBF_LIB_POOL_STORE_H_

#include <cstddef>

#include "fbf/internal/atomic.h"
#include "fbf/internal/pool_parts.h"
#include "lib/pool/segment.h"

namespace fbf::internal::pool {

class Store {
 public:
  // As the constructors of the pools, with their exceptions.
  explicit Store(SlotType type);
  Store(SlotType type, size_t capacity);
  Store(SlotType type, void* buffer, size_t bytes);

  // Leaves `other` empty, and growing.
  Store(Store&& other) noexcept;
  Store& operator=(Store&&) = delete;
  ~Store();

  // The acquire pairs with the CAS that publishes a prepared table.
  const Table& table() const { return *current_.load(kAcquire); }

  // The Source that shared_slots.h asks for.
  Atomic<const Table*>& current() { return current_; }
  const Table* prepare(const Table* full) noexcept {
    return grown(full, false);
  }
  void discard(const Table* prepared) noexcept;

  // Growth for one thread, when every slot is live. Where the new slots adjoin
  // a segment, a longer one replaces it, so that one tree covers them all.
  bool grow_alone() noexcept;

  bool is_in_buffer() const { return kind_ == Kind::kBuffer; }

  // Gives back the pages that hold no live slot, unless they are the caller's.
  void trim() const noexcept;

  // Names the fault in a free of what is not a live slot, and aborts.
  [[noreturn]] void report_bad_free(const void* address) const noexcept;

 private:
  enum class Kind { kGrowing, kFixed, kBuffer };

  const Table* grown(const Table* full, bool merge) const noexcept;
  void use_buffer(const Segment& segment);

  // Written by the thread that makes the pool grow.
  Atomic<const Table*> current_{&own_table_};
  Kind kind_ = Kind::kGrowing;
  size_t alignment_;

  // Lists the caller's buffer, or nothing. Other tables lie in mappings.
  Table own_table_;
  Segment buffer_;
  const Segment* buffer_entry_ = &buffer_;
};

}  // namespace fbf::internal::pool

#endif  // FBF_LIB_POOL_STORE_H_
