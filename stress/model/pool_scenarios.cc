// Races over ConcurrentPool: its protocol on two-bit words, then the class.

#include <optional>

#include "fbf/pool.h"
#include "lib/pool/shared_slots.h"
#include "stress/model/checker/checker.h"
#include "stress/model/checker/threads.h"

namespace fbf::model {
namespace {

using namespace internal;  // NOLINT(google-build-using-namespace)

using Segment = pool::BasicSegment<1>;
using Table = pool::BasicTable<1>;

constexpr size_t kCapacity = 4;  // Two leaves.

// A pool of one segment, which starts full. A slot holds 1 while it is live.
class NarrowPool {
 public:
  // Threads 0 and 2 share a lane.
  static pool::Caller caller(int thread) {
    static const char kIdentities[kMaxThreads + 1] = {};
    return {static_cast<size_t>(thread % 2), &kIdentities[thread]};
  }

  explicit NarrowPool(bool grows = false) : grows_(grows) {
    current_.store(add_part(kBystander, nullptr), kRelaxed);
    for (size_t index = 0; index < kCapacity; ++index) take(index % 2);
  }

  int* slot(size_t index) { return &slots_[0][index]; }

  // The scenarios leave a slot free at every moment of every call to this.
  int* take(int thread, const void* hint = nullptr) {
    const auto position = shared_.take(*this, caller(thread), hint);
    require(static_cast<bool>(position), "a pool with room reports full");
    int* const slot =
        reinterpret_cast<int*>(position.segment->slots()) + position.index;
    require(++*slot == 1, "a slot has two owners");
    return slot;
  }

  void give(int thread, int* slot) {
    --*slot;
    const auto position = Slots::table_of(*this)->slot_at(slot);
    require(shared_.give(position, caller(thread)), "a live slot is free");
  }

  // Frees a slot as a thread would that stops before it tells the summaries.
  void give_and_stop(size_t index) {
    give(0, slot(index));
    SharedWords(parts_[0].segment.vacant()).remove(1, 0, bit(index / 2));
  }

  // Every slot that is not live must be found by the summaries, in order.
  void audit() {
    const Table& table = *Slots::table_of(*this);
    size_t live = 0;
    for (const Segment* segment : table) {
      const SharedBitTree vacant(segment->vacant());
      for (size_t index = 0; index < kCapacity; ++index) {
        if (reinterpret_cast<int*>(segment->slots())[index] != 0) {
          ++live;
        } else {
          require(vacant.take_first() == index, "a slot is lost or hidden");
        }
      }
      require(!vacant.reveal_first(), "a live slot is free");
    }
    require(shared_.size() == live, "the pool miscounts its live slots");
    require(table.count() <= 2, "the pool grew although it had room");
  }

  // The Source of SharedSlots.
  Atomic<const Table*>& current() { return current_; }
  const Table* prepare(const Table* full) {
    // Memory runs out once the pool has grown.
    if (!grows_ || full->count() == 2 || current_.load(kRelaxed) != full) {
      return nullptr;
    }
    return add_part(current_thread(), full);
  }
  static void discard(const Table*) {}

 private:
  using Slots = pool::SharedSlots<1, 2, 0>;

  // What one thread may add.
  struct Part {
    Atomic<Word> words[Segment::words_for(kCapacity)] = {};
    Segment segment;
    const Segment* segments[2] = {};
    std::optional<Table> table;
  };

  const Table* add_part(int thread, const Table* before) {
    const int index = before == nullptr ? 0 : thread + 1;
    Part& part = parts_[index];
    part.segment =
        Segment(reinterpret_cast<char*>(slots_[index]), kCapacity, part.words);
    size_t count = 0;
    if (before != nullptr) part.segments[count++] = *before->begin();
    part.segments[count++] = &part.segment;
    return &part.table.emplace(sizeof(int), part.segments, count);
  }

  bool grows_;
  int slots_[kMaxThreads + 1][kCapacity] = {};
  Part parts_[kMaxThreads + 1];
  Atomic<const Table*> current_{nullptr};
  Slots shared_;
};

SCENARIO(PoolThreadsFightOverTwoSlots) {
  NarrowPool pool;
  pool.give(0, pool.slot(1));
  pool.give(0, pool.slot(2));
  const auto borrow = [&](int thread) { pool.give(thread, pool.take(thread)); };
  race({5, 2}, {[&] { borrow(0); }, [&] { borrow(1); }}, [&] { pool.audit(); });
}

// A free that has stopped below the root hides the other one in its leaf.
SCENARIO(PoolFindsASlotBehindAStoppedFree) {
  NarrowPool pool;
  const auto replace = [&](int thread, size_t index) {
    pool.give(thread, pool.slot(index));
    pool.take(thread);
  };
  race({3, 2},
       {[&] { replace(0, 0); }, [&] { replace(1, 1); },
        [&] { pool.give(2, pool.slot(2)); }},
       [&] { pool.audit(); });
}

// Keeps moving the free slot to the leaf that a reader is not looking at.
void dodge(NarrowPool& pool, int thread, int moves) {
  int* slot = pool.slot(0);
  for (int move = 0; move < moves; ++move) {
    pool.give(thread, slot);
    slot = pool.take(thread, pool.slot(move % 2 == 0 ? 3 : 0));
  }
}

// The mover owns its lane, or is a guest in the reader's.
SCENARIO(PoolFindsASlotThatMoves) {
  for (const int mover : {1, 2}) {
    NarrowPool pool;
    pool.give(0, pool.slot(3));
    race({4, 2}, {[&] { pool.take(0); }, [&] { dodge(pool, mover, 2); }},
         [&] { pool.audit(); });
  }
}

SCENARIO(PoolFindsAHiddenSlotThatMoves) {
  NarrowPool pool;
  pool.give_and_stop(3);
  race({5, 0}, {[&] { pool.take(0); }, [&] { dodge(pool, 1, 3); }},
       [&] { pool.audit(); });
}

SCENARIO(PoolGrowsOnTwoThreads) {
  NarrowPool pool(/*grows=*/true);
  race({3, 2}, {[&] { pool.take(0); }, [&] { pool.take(1); }},
       [&] { pool.audit(); });
}

SCENARIO(ConcurrentPoolMapsItsFirstSegment) {
  ConcurrentPool pool(sizeof(int));
  int* slots[2] = {};
  const auto take = [&](int thread) {
    require(!pool.owns(slots), "the pool owns a foreign address");
    slots[thread] = static_cast<int*>(pool.alloc());
    *slots[thread] = thread;
  };
  race({2, 1}, {[&] { take(0); }, [&] { take(1); }}, [&] {
    require(*slots[0] == 0 && *slots[1] == 1, "a slot has two owners");
    require(pool.size() == 2, "the pool miscounts its live slots");
  });
}

}  // namespace
}  // namespace fbf::model
