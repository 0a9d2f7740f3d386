// An atomic is contended if, in some execution, one thread writes it and
// another touches it. Only steps on those go through Relacy and can be
// preempted: any other commutes with all that the other threads do. The search
// starts with none marked, and starts again each time it finds one.

#include "stress/model/checker/memory.h"

#include <cstring>

#include "stress/model/checker/address_space.h"
#include "stress/model/checker/checker.h"
#include "stress/model/checker/relacy.h"
#include "stress/model/checker/search.h"
#include "stress/model/checker/threads.h"
#include "stress/model/checker/trace.h"

namespace fbf::model {
namespace {

using Clocks = rl::var_data_impl<kMaxThreads>;

// What happens before some step: a time for each thread.
using Past = rl::timestamp_t[kMaxThreads];

// The last few values of a contended atomic, and who may see each.
struct History {
  rl::atomic_data_impl<kMaxThreads> stores;
  uint64_t values[rl::atomic_history_size];
};

// What is known of the variable at one address.
struct Cell {
  Place place;
  bool contended;
  uint64_t execution;  // The rest is valid only in this one.
  unsigned visitors;   // A bit a thread.
  bool written;
  History* history;
  Clocks clocks;
  const void* last_code[kMaxThreads];
};

// Pages that were mapped, wiped or unmapped in this execution.
struct PageEvent {
  enum Kind { kMapping, kWipe, kUnmapping };

  bool covers(const void* address) const {
    return address >= start && address < end;
  }

  const char* start;
  const char* end;
  Kind kind;
  int thread;
  Clocks clocks;
  Past past;
};

struct Write {
  Place place;
  uint64_t before;
};

enum class Phase { kSetUp, kRace, kQuiet };

constexpr size_t kMaxCells = size_t{1} << 16;
constexpr size_t kMaxHistories = 2048;
constexpr size_t kMaxSteps = 1000000;

Phase phase = Phase::kSetUp;
uint64_t execution = 0;
size_t steps = 0;

Vector<Cell> cells;  // Never moved, and touched only as far as they are used.
uint32_t cell_numbers[2 * kMaxCells];  // A hash table, counting from 1.
History histories[kMaxHistories];
size_t histories_used = 0;

Vector<Cell*> touched;
Vector<PageEvent> page_events;
Vector<Write> journal;

Past before_light_fences;
Past before_heavy_fences;

rl::thread_info_base& thread() { return *rl::ctx().threadx_; }

void acquire_from(const Past& past) {
  rl::foreach<kMaxThreads>(thread().acq_rel_order_, const_cast<Past&>(past),
                           rl::assign_max);
}

void release_to(Past& past) {
  rl::foreach<kMaxThreads>(past, thread().acq_rel_order_, rl::assign_max);
}

uint64_t peek(Place place) {
  uint64_t value = 0;
  if (place.size == sizeof value) {
    std::memcpy(&value, place.address, sizeof value);
  } else {
    std::memcpy(&value, place.address, place.size);
  }
  return value;
}

void poke(Place place, uint64_t value) {
  std::memcpy(place.address, &value, place.size);
}

// Spares wipe() the pages that nothing has ever written.
bool written_pages[kArenaBytes / kPage];

template <class Visit>
void for_each_written_word(char* start, size_t bytes, Visit visit) {
  const bool* const first = &written_pages[arena_offset(start) / kPage];
  const bool* const end = first + bytes / kPage;
  for (const bool* flag = first;
       (flag = static_cast<const bool*>(std::memchr(flag, true, end - flag)));
       ++flag) {
    char* const page = start + (flag - first) * kPage;
    for (char* word = page; word < page + kPage; word += 8) {
      if (peek({word, 8}) != 0) visit(word);
    }
  }
}

void record(Place place) {
  if (const size_t offset = arena_offset(place.address); offset < kArenaBytes) {
    written_pages[offset / kPage] = true;
  } else if (is_private(place.address)) {
    return;
  }
  if (phase != Phase::kSetUp) journal.push_back({place, peek(place)});
}

void count_step() {
  if (phase != Phase::kSetUp && ++steps > kMaxSteps) {
    fail("a thread spins without end");
  }
}

Cell& find_cell(Place place) {
  size_t slot = mix(reinterpret_cast<uintptr_t>(place.address));
  for (;; ++slot) {
    uint32_t& number = cell_numbers[slot % std::size(cell_numbers)];
    if (number == 0) {
      require(cells.size() < kMaxCells, "the checker has too few cells");
      cells.reserve(kMaxCells);
      cells.emplace_back().place = place;
      number = static_cast<uint32_t>(cells.size());
    }
    Cell& cell = cells[number - 1];
    if (cell.place.address == place.address) return cell;
  }
}

Cell& touch(Place place) {
  Cell& cell = find_cell(place);
  if (cell.execution != execution) {
    cell = {place, cell.contended, execution, 0, false, nullptr, {}, {}};
    touched.push_back(&cell);
  }
  cell.place.size = std::max(cell.place.size, place.size);
  return cell;
}

void check_plain_access(Cell& cell, bool writes, const void* code) {
  cell.written |= writes;
  cell.last_code[thread().index_] = code;
  if (!(writes ? cell.clocks.store(thread()) : cell.clocks.load(thread()))) {
    report_data_race(cell.place.address, cell.last_code);
  }
}

void check_pages(PageEvent& event) {
  if (event.clocks.load(thread())) return;
  fail(event.kind == PageEvent::kMapping
           ? "a data race with the mapping of a page"
           : "a data race with the purging of a page");
}

void check_mapped(const void* address) {
  require(arena_offset(address) >= kArenaBytes || is_mapped(address, 1),
          "an access to a page that is not mapped");
}

void note_access(void* address, size_t size, bool writes, const void* code) {
  if (phase != Phase::kRace && !writes) return;
  if (phase != Phase::kSetUp && is_private(address)) return;
  count_step();
  char* const end = static_cast<char*>(address) + size;
  for (char* at = static_cast<char*>(address); at < end; at += 8) {
    const Place place = {at, std::min<size_t>(end - at, 8)};
    if (writes) record(place);
    if (phase != Phase::kRace) continue;
    check_mapped(at);
    check_plain_access(touch(place), writes, code);
    for (PageEvent& event : page_events) {
      if (event.covers(at)) check_pages(event);
    }
  }
}

void visit_atomic(Cell& cell, int visitor, bool writes) {
  cell.visitors |= 1U << visitor;
  cell.written |= writes;
  const bool shared = (cell.visitors & (cell.visitors - 1)) != 0;
  if (shared && cell.written && !cell.contended) {
    cell.contended = true;
    restart_search();
  }
}

// Starts from a value that every thread can see.
History* new_history(uint64_t value) {
  require(histories_used < kMaxHistories, "the checker has too few histories");
  auto* const history = new (&histories[histories_used++]) History;
  const unsigned index = thread().atomic_init(&history->stores);
  history->values[index] = value;
  // Relacy reads these but does not initialise them.
  for (auto& seen : history->stores.history_[index].first_seen_order_) {
    seen = ~rl::timestamp_t{0};
  }
  return history;
}

// Comes before each atomic step. Returns null if Relacy need not see it.
History* approach(Place place, bool writes) {
  count_step();
  if (phase != Phase::kRace) return nullptr;
  Cell& cell = touch(place);
  if (cell.contended) offer_switch();
  check_mapped(place.address);
  visit_atomic(cell, thread().index_, writes);
  for (PageEvent& event : page_events) {
    if (!event.covers(place.address)) continue;
    if (event.kind != PageEvent::kWipe) {
      check_pages(event);
    } else {
      visit_atomic(cell, event.thread, true);
    }
  }
  if (cell.contended && cell.history == nullptr) {
    cell.history = new_history(peek(place));
  }
  return cell.history;
}

bool acquires(std::memory_order order) {
  return order != std::memory_order_relaxed &&
         order != std::memory_order_release;
}

unsigned load_latest(History& history, std::memory_order order) {
  return acquires(order) ? thread().atomic_load_acquire_rmw(&history.stores)
                         : thread().atomic_load_relaxed_rmw(&history.stores);
}

unsigned load_any(History& history, std::memory_order order) {
  if (order == std::memory_order_seq_cst) {
    return thread().atomic_load_seq_cst(&history.stores);
  }
  return acquires(order) ? thread().atomic_load_acquire(&history.stores)
                         : thread().atomic_load_relaxed(&history.stores);
}

unsigned append_store(History& history, std::memory_order order) {
  switch (order) {
    case std::memory_order_relaxed: {
      // Relacy would let it continue its own thread's release sequence, as C++
      // did until 2020.
      const unsigned index = thread().atomic_store_relaxed(&history.stores);
      rl::foreach<kMaxThreads>(history.stores.history_[index].acq_rel_order_,
                               rl::assign_zero);
      return index;
    }
    case std::memory_order_seq_cst:
      return thread().atomic_store_seq_cst(&history.stores);
    default:
      return thread().atomic_store_release(&history.stores);
  }
}

unsigned append_modification(History& history, std::memory_order order) {
  bool unused = false;
  switch (order) {
    case std::memory_order_relaxed:
      return thread().atomic_rmw_relaxed(&history.stores, unused);
    case std::memory_order_release:
      return thread().atomic_rmw_release(&history.stores, unused);
    case std::memory_order_acq_rel:
      return thread().atomic_rmw_acq_rel(&history.stores, unused);
    case std::memory_order_seq_cst:
      return thread().atomic_rmw_seq_cst(&history.stores, unused);
    default:
      return thread().atomic_rmw_acquire(&history.stores, unused);
  }
}

void write(Place place, uint64_t value) {
  record(place);
  poke(place, value);
}

void finish_modification(Place place, History* history, uint64_t value,
                         std::memory_order order, Site site) {
  write(place, value);
  if (history == nullptr) return;
  history->values[append_modification(*history, order)] = peek(place);
  trace("modifies to", place.address, peek(place), site);
}

uint64_t apply(Change change, uint64_t value, uint64_t operand) {
  switch (change) {
    case Change::kAdd:
      return value + operand;
    case Change::kAnd:
      return value & operand;
    case Change::kOr:
      return value | operand;
    default:
      return operand;
  }
}

PageEvent& add_page_event(const char* start, size_t bytes,
                          PageEvent::Kind kind) {
  page_events.push_back({start, start + bytes, kind, thread().index_, {}, {}});
  PageEvent& event = page_events.back();
  event.clocks.init(thread());
  release_to(event.past);
  return event;
}

void zero_pages(char* start, size_t bytes, PageEvent::Kind kind) {
  if (phase == Phase::kRace) {
    trace(kind == PageEvent::kWipe ? "purges" : "unmaps", start, bytes, Site());
    const PageEvent& event = add_page_event(start, bytes, kind);
    for (Cell* const cell : touched) {
      if (!event.covers(cell->place.address)) continue;
      check_plain_access(*cell, true, __builtin_return_address(0));
      if (cell->visitors != 0) visit_atomic(*cell, event.thread, true);
      // The kernel flushes every CPU's view, so nobody reads an older value.
      cell->history = nullptr;
    }
  }
  for_each_written_word(start, bytes, [](char* word) { write({word, 8}, 0); });
}

}  // namespace

uint64_t load(Place place, std::memory_order order, Site site) {
  History* const history = approach(place, false);
  if (history == nullptr) return peek(place);
  const unsigned index = may_read_stale() ? load_any(*history, order)
                                          : load_latest(*history, order);
  const bool stale =
      index != history->stores.current_index_ % rl::atomic_history_size;
  if (stale) count_stale_read();
  trace(stale ? "loads stale" : "loads", place.address, history->values[index],
        site);
  return history->values[index];
}

void store(Place place, uint64_t value, std::memory_order order, Site site) {
  if (History* const history = approach(place, true)) {
    history->values[append_store(*history, order)] = value;
    trace("stores", place.address, value, site);
  }
  write(place, value);
}

uint64_t modify(Place place, Change change, uint64_t operand,
                std::memory_order order, Site site) {
  History* const history = approach(place, true);
  const uint64_t before = peek(place);
  finish_modification(place, history, apply(change, before, operand), order,
                      site);
  return before;
}

uint64_t compare_exchange(Place place, uint64_t expected, uint64_t desired,
                          std::memory_order success, std::memory_order failure,
                          Site site) {
  History* const history = approach(place, true);
  const uint64_t found = peek(place);
  if (found == expected) {
    finish_modification(place, history, desired, success, site);
  } else if (history != nullptr) {
    load_latest(*history, failure);
    trace("fails CAS on", place.address, found, site);
  }
  return found;
}

void note_read(void* address, size_t size, const void* code) {
  note_access(address, size, false, code);
}

void note_write(void* address, size_t size, const void* code) {
  note_access(address, size, true, code);
}

void light_fence() {
  if (phase != Phase::kRace) return;
  release_to(before_light_fences);
  acquire_from(before_heavy_fences);
}

void heavy_fence() {
  if (phase != Phase::kRace) return;
  offer_switch();
  trace("fences all", nullptr, 0, Site());
  acquire_from(before_light_fences);
  acquire_from(before_heavy_fences);
  release_to(before_heavy_fences);
}

void write_unchecked(uint64_t& word, uint64_t value) {
  write({&word, sizeof word}, value);
}

void note_mapping(char* start, size_t bytes) {
  if (phase != Phase::kRace) return;
  // The kernel orders the uses of one address.
  for (const PageEvent& event : page_events) {
    if (event.kind == PageEvent::kUnmapping && event.start < start + bytes &&
        start < event.end) {
      acquire_from(event.past);
    }
  }
  add_page_event(start, bytes, PageEvent::kMapping);
}

void wipe(char* start, size_t bytes) {
  zero_pages(start, bytes, PageEvent::kWipe);
}

void note_unmapping(char* start, size_t bytes) {
  zero_pages(start, bytes, PageEvent::kUnmapping);
}

void copy_pages(char* from, size_t bytes, char* to) {
  for_each_written_word(from, bytes, [&](char* word) {
    write({to + (word - from), 8}, peek({word, 8}));
  });
}

void begin_execution() {
  phase = Phase::kRace;
  ++execution;
  steps = 0;
  histories_used = 0;
  touched.clear();
  page_events.clear();
  rl::foreach<kMaxThreads>(before_light_fences, rl::assign_zero);
  rl::foreach<kMaxThreads>(before_heavy_fences, rl::assign_zero);
}

uint64_t end_execution() {
  phase = Phase::kQuiet;
  steps = 0;
  uint64_t hash = 0;
  for (const Write& write : journal) {
    // A word counts once, with the value that it had at the start.
    Cell& cell = touch(write.place);
    if (std::exchange(cell.visitors, ~0U) == ~0U) continue;
    if (peek(cell.place) == write.before) continue;
    hash += mix(mix(reinterpret_cast<uintptr_t>(cell.place.address)) ^
                peek(cell.place));
  }
  return hash;
}

void undo_execution() {
  for (; !journal.empty(); journal.pop_back()) {
    poke(journal.back().place, journal.back().before);
  }
  phase = Phase::kSetUp;
}

}  // namespace fbf::model
