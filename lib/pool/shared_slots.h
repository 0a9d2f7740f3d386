// The protocol of ConcurrentPool. Lock-free, and free of OS calls.
//
// A slot changes hands by one atomic step on its leaf in a SharedBitTree. Three
// things are added to that here.
//
// Spreading. A call may depart from Pool's answer only if it overlaps another,
// and to find that out by fighting on every call would be slow. So a thread
// that meets a rival posts the contested slot in `crowd_`, and lingers in its
// call for a bounded time while the others are busy. Whoever sees the post
// overlaps that call, and goes straight to leaves of its own lane. The post is
// withdrawn before the call ends, so no trace of contention is left.
//
// Being full. A stopped thread can hide free slots from the summaries, so an
// empty root proves nothing. Nor does one pass over the leaves, as a slot can
// be freed behind the reader while the one ahead is taken. So each lane counts
//
//   taken   after a bit is taken        given   before a bit is given back
//
// and a tally reads every `taken`, then every `given`. The difference never
// overstates the live slots. What it leaves of the capacity, the doubt, is the
// free slots plus the calls that stand between their two steps. Then either
//
//   - the doubt is zero, and the pool was full during the tally; or
//   - a pass over the leaves finds a free slot, and mends its summaries; or
//   - the tally changes, so another thread has made progress; or
//   - doubt + 1 passes find nothing under one tally. No more than `doubt` bits
//     can have come back uncounted, so during one pass none did, and the pool
//     was full when that pass ended.
//
// No slot is ever reserved: a stopped thread holds at most the bit it took.
//
// Growth. A thread that has found the pool full prepares a table with one more
// segment and publishes it by CAS. The loser of a race discards its own. Tables
// and segments stay until the pool dies, so a stale table is safe to use.
//
// The segments come from a Source, which offers
//
//   Atomic<const Table*>& current();
//   const Table* prepare(const Table* full);   null if the pool cannot grow
//   void discard(const Table* prepared);

#ifndef FBF_LIB_POOL_SHARED_SLOTS_H_
#define FBF_LIB_POOL_SHARED_SLOTS_H_

#include <cstddef>
#include <initializer_list>

#include "fbf/internal/atomic.h"
#include "fbf/internal/bits.h"
#include "fbf/internal/config.h"
#include "lib/bitmap/shared_bit_tree.h"
#include "lib/pool/segment.h"

namespace fbf::internal::pool {

struct Caller {
  size_t lane;  // Threads may share one.
  // Not null. Two threads have the same only if one ends before the other
  // starts.
  const void* identity;
};

// `Patience` scales both bounded waits: lingering, and retrying the summaries
// before the leaves are read. The protocol is correct with none.
template <size_t Shift, size_t Lanes, size_t Patience>
class SharedSlots {
 public:
  using Table = BasicTable<Shift>;
  using Position = BasicPosition<Shift>;

  // The acquire pairs with the CAS in grow().
  template <class Source>
  static const Table* table_of(Source& source) {
    return source.current().load(kAcquire);
  }

  // Takes the free slot nearest to `hint`, or the lowest if that is null.
  // Returns none only if the pool was full and could not grow.
  template <class Source>
  Position take(Source& source, Caller caller, const void* hint) {
    for (;;) {
      const Table* table = table_of(source);
      const void* crowd = hint == nullptr ? crowd_.load(kRelaxed) : nullptr;
      Position wanted = crowd == nullptr ? choose(*table, hint)
                                         : spread(*table, crowd, caller.lane);
      for (bool at_lowest = hint == nullptr && crowd == nullptr; wanted;
           at_lowest = false) {
        if (take_exactly(wanted, caller)) {
          if (at_lowest && due_to_look(caller)) look_for_rivals(*table, wanted);
          return wanted;
        }
        const void* lost = table->address(wanted);
        // Of those who lose the lowest slot, only one has to stay behind.
        if (!make_way(lost) && !at_lowest) linger();
        wanted = hint == nullptr ? spread(*table, lost, caller.lane)
                                 : choose(*table, hint);
      }
      if (was_full(*table) && !grow(source, table)) return {};
    }
  }

  // Returns whether this call took the slot.
  FBF_ALWAYS_INLINE bool take_exactly(Position slot, Caller caller) {
    if (!SharedBitTree(slot.segment->vacant()).clear(slot.index)) return false;
    // Pairs with the first loop of tally(): whoever sees this count also sees
    // that of the call which gave the slot back.
    count(caller, &Counts::taken, kRelease);
    const SharedBitTree touched(slot.segment->touched());
    if (!touched.test(slot.leaf())) touched.set(slot.leaf());
    return true;
  }

  // Returns false if the slot was free already.
  bool give(Position slot, Caller caller) {
    // Published by the step on the leaf.
    count(caller, &Counts::given, kRelaxed);
    return SharedBitTree(slot.segment->vacant()).set(slot.index);
  }

  // Exact while no call is under way, and otherwise never too high.
  size_t size() const { return tally().live(); }

  // Needs the other threads to be quiet.
  void set_size(size_t size) {
    for (Lane& lane : lanes_) {
      for (Counts* counts : {&lane.own, &lane.guests}) {
        counts->taken.store(0, kRelaxed);
        counts->given.store(0, kRelaxed);
      }
    }
    lanes_[0].guests.taken.store(size, kRelaxed);
    crowd_.store(nullptr, kRelaxed);
  }

 private:
  static constexpr size_t kLeafSlots = size_t{1} << Shift;
  static constexpr size_t kCacheLine = 64;
  // In leaves. It is odd so that lanes stay apart when they wrap around.
  static constexpr size_t kLaneStride = kCacheLine / sizeof(Word) + 1;

  // Both only ever rise.
  struct Counts {
    Atomic<size_t> taken{0};
    Atomic<size_t> given{0};
  };

  // The first thread to use a lane owns it. As the only writer of its counts it
  // needs no locked instruction for them.
  struct alignas(kCacheLine) Lane {
    Atomic<const void*> owner{nullptr};  // Set once. Guards no data.
    Counts own;
    Counts guests;  // Written by the lane's other threads.
  };

  struct Tally {
    size_t live() const { return taken > given ? taken - given : 0; }
    size_t calls() const { return taken + given; }
    bool operator!=(const Tally& other) const {
      return taken != other.taken || given != other.given;
    }

    size_t taken = 0;
    size_t given = 0;
  };

  FBF_ALWAYS_INLINE void count(Caller caller, Atomic<size_t> Counts::* which,
                               std::memory_order order) {
    Lane& lane = lanes_[caller.lane];
    const void* owner = lane.owner.load(kRelaxed);
    if (FBF_LIKELY(owner == caller.identity)) {
      (lane.own.*which).store((lane.own.*which).load(kRelaxed) + 1, order);
      return;
    }
    (lane.guests.*which).fetch_add(1, order);
    if (owner == nullptr) {
      lane.owner.compare_exchange_strong(owner, caller.identity, kRelaxed,
                                         kRelaxed);
    }
  }

  static Position choose(const Table& table, const void* hint) {
    return hint == nullptr ? table.template lowest_vacant<SharedBitTree>()
                           : table.template nearest_vacant<SharedBitTree>(hint);
  }

  // Each lane looks a different number of cache lines above the lost slot,
  // which may lie in a newer table.
  static Position spread(const Table& table, const void* lost, size_t lane) {
    if (const Position from = table.slot_at(lost)) {
      size_t leaf = from.leaf() + (lane + 1) * kLaneStride;
      if (leaf >= from.segment->leaves()) leaf %= from.segment->leaves();
      const size_t index =
          SharedBitTree(from.segment->vacant()).next(leaf * kLeafSlots);
      if (index != kNoBit) return {from.segment, index};
    }
    return choose(table, nullptr);
  }

  // A rival that frees each slot at once shares the leaf's cache line, but is
  // seldom caught holding the slot. So now and then a thread looks for one.
  bool due_to_look(Caller caller) const {
    if constexpr (Patience == 0) {
      return false;
    } else {
      const Lane& lane = lanes_[caller.lane];
      return (lane.own.taken.load(kRelaxed) +
              lane.guests.taken.load(kRelaxed)) %
                 Patience ==
             0;
    }
  }

  FBF_NOINLINE void look_for_rivals(const Table& table, Position mine) {
    const Tally before = tally();
    if (tally() != before) make_way(table.address(mine));
  }

  // False if another thread is doing so already.
  FBF_NOINLINE bool make_way(const void* contested) {
    const void* none = nullptr;
    if (!crowd_.compare_exchange_strong(none, contested, kRelaxed, kRelaxed)) {
      return false;
    }
    linger();
    crowd_.store(nullptr, kRelaxed);
    return true;
  }

  // Waits only while the others average a call in under eight pauses. At a
  // lower rate they do not gain what this thread loses.
  FBF_NOINLINE void linger() const {
    for (size_t pauses = Patience; pauses < 32 * Patience; pauses *= 4) {
      const size_t before = tally().calls();
      for (size_t left = pauses; left != 0; --left) pause();
      if (tally().calls() - before < pauses / 8) break;
    }
  }

  static void pause() {
#ifdef __x86_64__
    __builtin_ia32_pause();
#else
    asm volatile("isb");
#endif
  }

  Tally tally() const {
    Tally sum;
    for (const Lane& lane : lanes_) {
      sum.taken += lane.own.taken.load(kAcquire);
      sum.taken += lane.guests.taken.load(kAcquire);
    }
    for (const Lane& lane : lanes_) {
      sum.given += lane.own.given.load(kRelaxed);
      sum.given += lane.guests.given.load(kRelaxed);
    }
    return sum;
  }

  // False means that the summaries are worth another search.
  FBF_NOINLINE bool was_full(const Table& table) const {
    const Tally before = tally();
    if (before.taken >= before.given + table.capacity()) return true;
    const size_t doubt = before.given + table.capacity() - before.taken;
    // The calls in doubt are most likely running, and about to end.
    for (size_t tries = Patience; tries != 0; --tries) {
      if (choose(table, nullptr) || tally() != before) return false;
    }
    for (size_t pass = 0; pass <= doubt; ++pass) {
      if (reveal_a_leaf(table) || tally() != before) return false;
    }
    return true;
  }

  static bool reveal_a_leaf(const Table& table) {
    for (const BasicSegment<Shift>* segment : table) {
      if (SharedBitTree(segment->vacant()).reveal_first()) return true;
    }
    return false;
  }

  // Returns whether the pool now has a newer table than `full`.
  template <class Source>
  FBF_NOINLINE static bool grow(Source& source, const Table* full) {
    if (table_of(source) != full) return true;
    const Table* larger = source.prepare(full);
    if (larger == nullptr) return table_of(source) != full;
    // Pairs with table_of(), to which it hands the table and the new trees.
    if (!source.current().compare_exchange_strong(full, larger, kRelease,
                                                  kRelaxed)) {
      source.discard(larger);
    }
    return true;
  }

  // Set and cleared by a thread in make_way(). Only a hint, so it orders
  // nothing.
  Atomic<const void*> crowd_{nullptr};
  Lane lanes_[Lanes];
};

}  // namespace fbf::internal::pool

#endif  // FBF_LIB_POOL_SHARED_SLOTS_H_
