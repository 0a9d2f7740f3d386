// Pools of equal slots that are reused in address order, or near a hint.
//
// Slots are exactly `slot_size` apart, and aligned to the largest power of two
// that divides it, up to a page. A pool never reads or writes them, and never
// moves one. Constructors throw std::invalid_argument for a bad argument, and
// std::bad_alloc if the OS refuses a fixed capacity. A pool that was moved from
// is empty, and grows on demand.

#ifndef FBF_POOL_H_
#define FBF_POOL_H_

#include <cstddef>
#include <cstdint>
#include <memory>
#include <new>
#include <type_traits>
#include <utility>

#include "fbf/internal/atomic.h"
#include "fbf/internal/bits.h"
#include "fbf/internal/config.h"
#include "fbf/internal/pool_parts.h"

namespace fbf {

// For one thread at a time.
class FBF_EXPORT Pool {
 public:
  // Grows on demand.
  explicit Pool(size_t slot_size) : Pool(internal::SlotType{slot_size, 1}) {}
  // Exactly `capacity` adjacent slots. Pages are touched only as they are used.
  Pool(size_t slot_size, size_t capacity)
      : Pool(internal::SlotType{slot_size, 1}, capacity) {}
  // As many slots as fit in `buffer` beside their tree, with no system call.
  // The buffer may have any alignment and contents, and must outlive the pool.
  Pool(size_t slot_size, void* buffer, size_t bytes)
      : Pool(internal::SlotType{slot_size, 1}, buffer, bytes) {}

  Pool(Pool&& other) noexcept;
  Pool& operator=(Pool&& other) noexcept;
  ~Pool();

  // The free slot with the lowest address; null when full.
  [[nodiscard]] void* alloc() noexcept;
  // The free slot nearest to `hint`, which may be any address; of two as near,
  // the higher. A hint inside a slot stands for that slot.
  [[nodiscard]] void* alloc_near(const void* hint) noexcept;
  // Ignores null. Aborts with a message if `slot` is not a live slot.
  void free(void* slot) noexcept;

  // Whether `address` lies in any slot, live or free.
  bool owns(const void* address) const noexcept;
  // Whether a live slot starts at `address`.
  bool is_live(const void* address) const noexcept;
  // The live slots.
  size_t size() const noexcept { return cursor_.live; }
  // The live and the free slots.
  size_t capacity() const noexcept;
  size_t slot_size() const noexcept { return cursor_.slot_size; }

  // Calls visit(void*) for each live slot in address order. The visitor may
  // free and allocate: a slot is visited if it is live when its turn comes.
  template <class F>
  void for_each(F visit) {
    for (void* slot = nullptr; (slot = next_live(slot)) != nullptr;) {
      visit(static_cast<void*>(slot));
    }
  }
  // Frees every slot.
  void clear() noexcept;
  // Gives back to the OS the pages with no live slot. Leaves a buffer alone.
  void trim() noexcept;

 private:
  template <class T>
  friend class ObjectPool;

  explicit Pool(internal::SlotType type);
  Pool(internal::SlotType type, size_t capacity);
  Pool(internal::SlotType type, void* buffer, size_t bytes);

  void* take_from_cursor(internal::Word live) noexcept;
  void give_back(char* slot, size_t index, internal::Word live) noexcept;
  void* alloc_slowly() noexcept;
  void free_slowly(void* slot) noexcept;
  void reopen_leaf(char* leaf_slots) noexcept;
  void* next_live(const void* after) const noexcept;
  [[noreturn]] void report_bad_free(const void* address) const noexcept;

  internal::PoolCursor cursor_;
  internal::Opaque<320, 8> store_;
};

// For any number of threads, lock-free. The calls mean what Pool's do, and give
// the same answers while they do not overlap. Null means that the pool was full
// at some moment of the call. Moves, for_each(), clear() and trim() need the
// other threads to be quiet.
class FBF_EXPORT ConcurrentPool {
 public:
  explicit ConcurrentPool(size_t slot_size);
  ConcurrentPool(size_t slot_size, size_t capacity);
  ConcurrentPool(size_t slot_size, void* buffer, size_t bytes);

  ConcurrentPool(ConcurrentPool&& other) noexcept;
  ConcurrentPool& operator=(ConcurrentPool&& other) noexcept;
  ~ConcurrentPool();

  [[nodiscard]] void* alloc() noexcept { return alloc_near(nullptr); }
  [[nodiscard]] void* alloc_near(const void* hint) noexcept;
  void free(void* slot) noexcept;

  bool owns(const void* address) const noexcept;
  bool is_live(const void* address) const noexcept;
  // May be too low while other threads allocate or free.
  size_t size() const noexcept;
  size_t capacity() const noexcept;
  size_t slot_size() const noexcept;

  template <class F>
  void for_each(F visit) {
    for (void* slot = nullptr; (slot = next_live(slot)) != nullptr;) {
      visit(static_cast<void*>(slot));
    }
  }
  void clear() noexcept;
  void trim() noexcept;

 private:
  void* next_live(const void* after) const noexcept;

  internal::Opaque<1408, 64> state_;
};

// A Pool of objects of type T, for one thread at a time.
template <class T>
class ObjectPool {
 public:
  // The pool must outlive a Ptr, and not be moved while one exists.
  struct Deleter {
    void operator()(T* object) const noexcept { pool->destroy(object); }
    ObjectPool* pool = nullptr;
  };
  using Ptr = std::unique_ptr<T, Deleter>;

  ObjectPool() : pool_(slot_type()) {}
  explicit ObjectPool(size_t capacity) : pool_(slot_type(), capacity) {}
  ObjectPool(void* buffer, size_t bytes) : pool_(slot_type(), buffer, bytes) {}

  ObjectPool(ObjectPool&& other) noexcept : pool_(std::move(other.pool_)) {}
  ObjectPool& operator=(ObjectPool&& other) noexcept {
    if (this != &other) {
      clear();
      pool_ = std::move(other.pool_);
    }
    return *this;
  }
  ~ObjectPool() { clear(); }

  // These return null when the pool is full. If the constructor throws, the
  // slot is free again.
  template <class... Args>
  T* create(Args&&... args) {
    return construct(pool_.alloc(), std::forward<Args>(args)...);
  }
  template <class... Args>
  T* create_near(const void* hint, Args&&... args) {
    return construct(pool_.alloc_near(hint), std::forward<Args>(args)...);
  }
  template <class... Args>
  Ptr make_unique(Args&&... args) {
    return Ptr(create(std::forward<Args>(args)...), Deleter{this});
  }
  template <class... Args>
  Ptr make_unique_near(const void* hint, Args&&... args) {
    return Ptr(create_near(hint, std::forward<Args>(args)...), Deleter{this});
  }

  // Ignores null. Aborts with a message, before any destructor runs, if
  // `object` is not live.
  void destroy(T* object) noexcept {
    void* const slot = const_cast<std::remove_cv_t<T>*>(object);
    if constexpr (!std::is_trivially_destructible_v<T>) {
      if (!pool_.is_live(slot) || internal::DyingMark::is_on(dying_, slot)) {
        if (slot == nullptr || (clearing_ && pool_.owns(slot))) return;
        pool_.report_bad_free(slot);
      }
      const internal::DyingMark mark(dying_, slot);
      object->~T();
    }
    pool_.free(slot);
  }

  // Destroys every object, in address order. Their destructors may destroy()
  // one another, even one whose turn has passed: each runs once.
  void clear() noexcept {
    if constexpr (std::is_trivially_destructible_v<T>) {
      pool_.clear();
    } else {
      const bool nested = std::exchange(clearing_, true);
      // A destructor may create an object behind the walk. One that has called
      // clear() itself stays live until it returns.
      do {
        for_each([this](T* object) { destroy(object); });
      } while (size() != 0 && dying_ == nullptr);
      clearing_ = nested;
    }
  }

  // Calls visit(T*) for each object, as Pool::for_each() does.
  template <class F>
  void for_each(F visit) {
    pool_.for_each(
        [&](void* slot) { visit(std::launder(static_cast<T*>(slot))); });
  }

  bool owns(const void* address) const noexcept { return pool_.owns(address); }
  size_t size() const noexcept { return pool_.size(); }
  size_t capacity() const noexcept { return pool_.capacity(); }
  void trim() noexcept { pool_.trim(); }

 private:
  struct SlotGuard {
    ~SlotGuard() {
      if (slot != nullptr) pool.free(slot);
    }
    Pool& pool;
    void* slot;
  };

  // A function, so that T may hold a Ptr to its own kind.
  static internal::SlotType slot_type() { return {sizeof(T), alignof(T)}; }

  template <class... Args>
  T* construct(void* slot, Args&&... args) {
    if (slot == nullptr) return nullptr;
    SlotGuard guard{pool_, slot};
    T* object;
    if constexpr (std::is_aggregate_v<T> &&
                  !std::is_constructible_v<T, Args...>) {
      object = ::new (slot) T{std::forward<Args>(args)...};
    } else {
      object = ::new (slot) T(std::forward<Args>(args)...);
    }
    guard.slot = nullptr;
    return object;
  }

  Pool pool_;
  internal::DyingMark* dying_ = nullptr;
  bool clearing_ = false;
};

inline void* Pool::alloc() noexcept {
  const internal::Word live = cursor_.leaf->load(internal::kRelaxed);
  if (FBF_UNLIKELY(live == internal::kFullLeaf || cursor_.poisons)) {
    return alloc_slowly();
  }
  return take_from_cursor(live);
}

inline void Pool::free(void* slot) noexcept {
  const size_t index = cursor_.divider.index_of(
      reinterpret_cast<uintptr_t>(slot) - cursor_.slots);
  if (FBF_UNLIKELY(index >= cursor_.capacity)) return free_slowly(slot);
  const internal::Word live =
      cursor_.leaves[index / internal::kWordBits].load(internal::kRelaxed);
  if (FBF_UNLIKELY((live & internal::bit(index)) == 0)) report_bad_free(slot);
  give_back(static_cast<char*>(slot), index, live);
}

inline void* Pool::take_from_cursor(internal::Word live) noexcept {
  char* const slot =
      // NOLINTNEXTLINE(*.NullPointerArithm): without slots, all are live.
      cursor_.leaf_slots + internal::lowest_bit(~live) * cursor_.slot_size;
  ++cursor_.live;
  cursor_.leaf->store(live | (live + 1), internal::kRelaxed);
  return slot;
}

inline void Pool::give_back(char* slot, size_t index,
                            internal::Word live) noexcept {
  auto* const leaf = cursor_.leaves + index / internal::kWordBits;
  --cursor_.live;
  leaf->store(live ^ internal::bit(index), internal::kRelaxed);
  if (live != internal::kFullLeaf || leaf == cursor_.leaf) return;
  char* const leaf_slots =
      slot - index % internal::kWordBits * cursor_.slot_size;
  if (cursor_.leaf->load(internal::kRelaxed) != internal::kFullLeaf ||
      reinterpret_cast<uintptr_t>(leaf_slots) >= cursor_.floor) {
    return reopen_leaf(leaf_slots);
  }
  cursor_.leaf = leaf;
  cursor_.leaf_slots = leaf_slots;
}

}  // namespace fbf

#endif  // FBF_POOL_H_
