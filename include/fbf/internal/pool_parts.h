// What the classes in <fbf/pool.h> hold.

#ifndef FBF_INTERNAL_POOL_PARTS_H_
#define FBF_INTERNAL_POOL_PARTS_H_

#include <cstddef>
#include <cstdint>
#include <new>

#include "fbf/internal/atomic.h"
#include "fbf/internal/bits.h"

namespace fbf::internal {

struct SlotType {
  size_t size;
  size_t alignment;  // The least; the size may imply more.
};

// Room for an object whose type only the library knows. A pool in the caller's
// buffer has nowhere else to keep it.
template <size_t Bytes, size_t Alignment>
class Opaque {
 public:
  template <class T, class... Args>
  void construct(Args&&... args) {
    static_assert(sizeof(T) <= Bytes && alignof(T) <= Alignment);
    new (bytes_) T(static_cast<Args&&>(args)...);
  }
  template <class T>
  T& as() {
    return *std::launder(reinterpret_cast<T*>(bytes_));
  }
  template <class T>
  const T& as() const {
    return *std::launder(reinterpret_cast<const T*>(bytes_));
  }

 private:
  alignas(Alignment) unsigned char bytes_[Bytes];
};

// In a pool's memory a set bit is a live slot.
constexpr Word kFullLeaf = ~Word{0};

// What the inline calls of Pool work on. Leaves are atomic only because
// ConcurrentPool shares their type; Pool needs no ordering.
//
// The cursor is a leaf below which no slot is free. The summaries leave it out,
// so filling and emptying it, or trading it when full for another below
// `floor`, touches nothing else.
struct PoolCursor {
  Atomic<Word>*
      leaf;  // When there is no cursor, a full leaf that is no pool's.
  char* leaf_slots;
  uintptr_t floor;  // The summaries show no leaf whose slots begin below this.
  size_t slot_size;
  size_t live;

  // The segment of the latest free. Most pools have only one.
  uintptr_t slots;
  size_t capacity;
  Atomic<Word>* leaves;
  SlotDivider divider;

  bool poisons;  // Whether AddressSanitizer or Memcheck is running.
};

// Marks an object while its destructor runs. Destructors nest, to any depth, so
// the marks live on the stack and form a trie in which the newest is a leaf.
class DyingMark {
 public:
  DyingMark(DyingMark*& root, const void* object)
      : object_(object), link_(find(root, object)) {
    *link_ = this;
  }
  DyingMark(const DyingMark&) = delete;
  DyingMark& operator=(const DyingMark&) = delete;
  ~DyingMark() { *link_ = nullptr; }

  static bool is_on(DyingMark*& root, const void* object) {
    return *find(root, object) != nullptr;
  }

 private:
  static DyingMark** find(DyingMark*& root, const void* object) {
    constexpr Word kGoldenRatio = 0x9e3779b97f4a7c15;
    Word path = reinterpret_cast<uintptr_t>(object) * kGoldenRatio;
    DyingMark** link = &root;
    for (; *link != nullptr && (*link)->object_ != object; path <<= 1) {
      link = &(*link)->children_[path >> (kWordBits - 1)];
    }
    return link;
  }

  const void* object_;
  DyingMark** link_;
  DyingMark* children_[2] = {};
};

}  // namespace fbf::internal

#endif  // FBF_INTERNAL_POOL_PARTS_H_
