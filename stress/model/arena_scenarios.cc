// Races over an arena's heaps, its count of pages, its reset and its end.

#include <optional>

#include "fbf/arena.h"
#include "fbf/c_api.h"
#include "fbf/fbf.h"
#include "lib/inspect/arenas.h"
#include "stress/model/checker/checker.h"
#include "stress/model/holder.h"
#include "stress/model/steps.h"

namespace fbf::model {
namespace {

void alloc_in(Arena& arena, Holder& holder, size_t size, size_t count = 1) {
  const Arena::Scope scope(&arena);
  while (count-- != 0)
    require(Arena::of(holder.alloc(size)) == &arena, "a block has gone astray");
}

// Leaves one live block, and a freed one in a bin.
void use(Arena& arena, Holder& holder, size_t size) {
  const Arena::Scope scope(&arena);
  holder.alloc(size, 2);
  holder.free();
}

void reset(Arena& arena, Holder& holder) {
  holder.forget_all();
  arena.reset();
}

void trim_all() { trim(); }

SCENARIO(TwoThreadsMakeTheFirstHeapOfAnArena) {
  Arena arena;
  Holder a, b;
  // So that the race is not over the first region too.
  prepare(0, [&] { b.alloc(kHalf); });
  race({1, 1},
       {[&] { alloc_in(arena, a, kHalf); }, [&] { alloc_in(arena, b, kHalf); }},
       [&] { audit_heap({&a, &b}); });
}

SCENARIO(AHeapOfAnArenaPassesToAnotherThread) {
  Arena arena;
  Holder a, b;
  prepare(0, [&] { use(arena, a, kQuarter); });
  race({2, 1},
       {[&] { alloc_in(arena, a, kQuarter); },
        [&] { alloc_in(arena, b, kQuarter); }},
       [&] { audit_heap({&a, &b}); });
}

// None leaves, so each looks at the heaps that the others have made or found.
SCENARIO(ThreeThreadsEnterAnArena) {
  Arena arena;
  std::optional<Arena::Scope> scopes[3];
  const auto enter = [&](int thread) { scopes[thread].emplace(&arena); };
  start(0);
  race({0, 1}, {[&] { enter(0); }, [&] { enter(1); }, [&] { enter(2); }},
       [] {});

  const auto leave_a_second_heap = [&] {
    const Arena::Scope outside(nullptr);
    const Arena::Scope again(&arena);
  };
  prepare(0, [&] { enter(0); });
  race({0, 1}, {leave_a_second_heap, [&] { enter(1); }, [&] { enter(2); }},
       [] {});
  prepare(0, [&] { scopes[0].reset(); });
}

SCENARIO(TheFirstMappingOfAnArenaRacesItsStatistics) {
  Arena arena;
  Holder a;
  prepare(0, [&] { alloc_in(arena, a, kHalf); });
  race({1, 1},
       {[&] { alloc_in(arena, a, kMapped); },
        [&] { require(arena.stats().live_blocks != 0, "a block is missed"); }},
       [&] { audit_heap({&a}); });
}

SCENARIO(ABorrowerRacesATheftFromTheSameHeap) {
  Arena arena;
  Holder a;
  prepare(0, [&] { use(arena, a, kQuarter); });
  race({1, 1}, {[&] { alloc_in(arena, a, kQuarter); }, trim_all},
       [&] { audit_heap({&a}); });
}

SCENARIO(TwoThreadsRaceToTheLimitOfAnArena) {
  Arena arena;
  void* blocks[2] = {};
  arena.set_memory_limit(kRun + kRun / 2);
  prepare(0, [&] {
    free(arena.alloc(kRun, kEven));
    trim();
  });
  const auto take = [&](int thread) {
    blocks[thread] = arena.alloc(kRun, kEven);
  };
  race({1, 1}, {[&] { take(0); }, [&] { take(1); }}, [&] {
    require((blocks[0] == nullptr) != (blocks[1] == nullptr),
            "there is room for just one");
    for (void* const block : blocks) free(block);
    audit_heap({});
  });
}

// The tree that the free lists is on offer to the arena's other heaps alone.
SCENARIO(AnOfferInAnArenaRacesItsAdoption) {
  Arena arena;
  Holder a, b, c;
  prepare(0, [&] { alloc_in(arena, a, kHalf, 2); });
  std::optional<Arena::Scope> scope;
  prepare(0, [&] { scope.emplace(&arena); });
  const auto free_and_allocate = [&] {
    a.free();
    require(Arena::of(c.alloc(kHalf)) == nullptr, "a block has gone astray");
  };
  race({1, 1}, {[] {}, free_and_allocate, [&] { alloc_in(arena, b, kHalf); }},
       [&] { audit_heap({&a, &b, &c}); });
  prepare(0, [&] { scope.reset(); });
}

// An arena that C has made gets it at the first call.
SCENARIO(TwoThreadsAskForTheResourceOfAnArena) {
  auto* const arena = reinterpret_cast<Arena*>(fbf_arena_create(""));
  const auto ask = [&] {
    const auto* const words =
        reinterpret_cast<internal::Atomic<void*>*>(arena->memory_resource());
    require(words[1].load(internal::kRelaxed) == arena, "it is not ready");
  };
  race({2, 2}, {ask, ask}, [] {});
}

// By the time that the default heap locks the tree, an arena has remade it.
SCENARIO(AdoptionRacesARemakingInAnArena) {
  Arena arena;
  Holder a, b;
  start(0);
  prepare(1, [&] { const Arena::Scope scope(&arena); });
  prepare(2, [&] {
    b.alloc(kQuarter);
    b.free();
    exit_thread();
  });
  const auto adopt = [&] {
    require(Arena::of(a.alloc(kQuarter)) == nullptr, "a block has gone astray");
  };
  const auto remake = [&] {
    alloc_in(arena, b, kQuarter, 4);
    b.free(3);
  };
  race({1, 0}, {adopt, remake}, [&] {
    require(arena.stats().live_blocks == 1, "an arena has lost a block");
    audit_heap({&a, &b});
  });
}

// A thread still looks at the granule when a new arena has a tree there.
SCENARIO(ALateLookRacesTheFirstTreeOfAnArena) {
  std::optional<Arena> arena;
  Holder a, b;
  start(0);
  prepare(1, [&] { a.alloc(kWhole); });
  const void* const place = a.oldest();
  const auto remake = [&] {
    arena.emplace();
    const Arena::Scope scope(&*arena);
    trim();
    b.alloc(kWhole);
  };
  const auto free_and_look = [&] {
    a.free();
    Arena::of(place);
  };
  race({1, 0}, {free_and_look, remake}, [&] { audit_heap({&b}); });
}

SCENARIO(ANewArenaRacesAReport) {
  std::optional<Arena> arena;
  start(0);
  race({1, 1},
       {[&] { arena.emplace("name"); },
        [] { internal::for_each_named_arena([](internal::ArenaState&) {}); }},
       [] {});
}

SCENARIO(ResetRacesATrim) {
  Arena arena;
  Holder a;
  prepare(0, [&] { use(arena, a, kQuarter); });
  race({2, 0}, {[&] { reset(arena, a); }, trim_all}, [&] { audit_heap({}); });
}

// The other thread ends the arena's empty tree, and makes its own there.
void reset_while_another_takes_its_place(size_t size) {
  Arena arena;
  Holder a, b;
  start(1);
  prepare(0, [&] {
    alloc_in(arena, a, kWhole);
    a.free();
  });
  const auto replace = [&] {
    trim();
    b.alloc(size);
  };
  race({1, 1}, {[&] { arena.reset(); }, replace}, [&] { audit_heap({&b}); });
}

SCENARIO(ResetRacesTheReuseOfItsTree) {
  reset_while_another_takes_its_place(kWhole);
}

SCENARIO(ResetRacesARunInThePlaceOfItsTree) {
  reset_while_another_takes_its_place(kRun);
}

SCENARIO(TheEndOfAnArenaRacesATrim) {
  std::optional<Arena> arena(std::in_place);
  Holder a;
  prepare(0, [&] { use(*arena, a, kQuarter); });
  race({1, 1}, {[&] { arena.reset(); }, trim_all}, [&] { audit_heap({&a}); });
}

// The next arena takes the same state, as soon as nothing holds that.
void replace_while_its_block_is_used(size_t size, void (*work)(Holder&)) {
  std::optional<Arena> arena(std::in_place);
  Holder a, b;
  start(0);
  prepare(1, [&] { alloc_in(*arena, a, size); });
  const auto replace = [&] {
    arena.emplace();
    require(arena->committed_bytes() == 0, "a new arena has pages");
    alloc_in(*arena, b, kHalf);
  };
  race({1, 1}, {replace, [&] { work(a); }}, [&] {
    require(arena->stats().live_blocks == 1, "an arena has another's block");
    audit_heap({&a, &b});
  });
}

SCENARIO(TheEndOfAnArenaRacesTheFreeOfASlot) {
  replace_while_its_block_is_used(kHalf, [](Holder& a) { a.free(); });
}

SCENARIO(TheEndOfAnArenaRacesTheFreeOfARun) {
  replace_while_its_block_is_used(kRun, [](Holder& a) { a.free(); });
}

SCENARIO(TheEndOfAnArenaRacesTheFreeOfAMapping) {
  replace_while_its_block_is_used(kMapped, [](Holder& a) { a.free(); });
}

SCENARIO(TheEndOfAnArenaRacesTheMoveOfASlot) {
  replace_while_its_block_is_used(kQuarter,
                                  [](Holder& a) { a.realloc(kHalf); });
}

// The move may leave a slot of the default heap's tree in a bin of the arena.
SCENARIO(TheEndOfAnArenaLeavesNoSlotToTheNext) {
  std::optional<Arena> arena(std::in_place);
  Holder a, b;
  start(0);
  prepare(1, [&] {
    alloc_in(*arena, a, kQuarter);
    use(*arena, b, kHalf);
  });
  const auto replace = [&] {
    arena.emplace();
    alloc_in(*arena, b, kQuarter);
  };
  race({2, 0}, {replace, [&] { a.realloc(kHalf); }},
       [&] { audit_heap({&a, &b}); });
}

// The move finds the state open again, and must see that its block has left.
SCENARIO(AThirdThreadOpensTheNextArenaUnderAMove) {
  std::optional<Arena> arena(std::in_place);
  std::optional<Arena> next;
  Holder a;
  start(0);
  prepare(1, [&] { alloc_in(*arena, a, kQuarter); });
  race({1, 1},
       {[&] { arena.reset(); }, [&] { a.realloc(kHalf); },
        [&] { next.emplace(); }},
       [&] {
         require(next->stats().live_blocks == 0,
                 "an arena has another's block");
       });
}

SCENARIO(TheEndOfAnArenaRacesTheGrowthOfARun) {
  replace_while_its_block_is_used(kRun, [](Holder& a) { a.realloc(2 * kRun); });
}

}  // namespace
}  // namespace fbf::model
