// Every access that the code under test makes to memory ends up here. Outside a
// race each is simply carried out; inside one it goes through Relacy.

#ifndef FBF_STRESS_MODEL_CHECKER_MEMORY_H_
#define FBF_STRESS_MODEL_CHECKER_MEMORY_H_

#include <atomic>
#include <cstddef>
#include <cstdint>

namespace fbf::model {

constexpr size_t kPage = 4096;

// As a default argument, this is the place of the call.
struct Site {
  explicit Site(const char* file = __builtin_FILE(),
                int line = __builtin_LINE())
      : file(file), line(line) {}

  const char* file;
  int line;
};

// Up to eight bytes, inside one aligned word.
struct Place {
  void* address;
  size_t size;
};

enum class Change { kReplace, kAdd, kAnd, kOr };

// The atomic steps. Each returns the value that it read.
uint64_t load(Place place, std::memory_order order, Site site);
void store(Place place, uint64_t value, std::memory_order order, Site site);
uint64_t modify(Place place, Change change, uint64_t operand,
                std::memory_order order, Site site);
uint64_t compare_exchange(Place place, uint64_t expected, uint64_t desired,
                          std::memory_order success, std::memory_order failure,
                          Site site);
bool fails_spuriously();

// Called just before a plain access by the instruction at `code`.
void note_read(void* address, size_t size, const void* code);
void note_write(void* address, size_t size, const void* code);

// The halves of an asymmetric fence. Of a light one and a heavy one, whichever
// runs first happens before the other. Two light ones order nothing.
void light_fence();
void heavy_fence();

// A write by the kernel to a word of its own. It is undone like any other, but
// orders nothing and races with nothing.
void write_unchecked(uint64_t& word, uint64_t value);

// Fresh pages. Every access to them must happen after this.
void note_mapping(char* start, size_t bytes);

// Zeroes pages, as a write that every plain access to them must happen before
// or after. Atomic steps may race with it.
void wipe(char* start, size_t bytes);

// The same, but no step may follow until the pages are mapped again.
void note_unmapping(char* start, size_t bytes);

// Copies pages to fresh ones.
void copy_pages(char* from, size_t bytes, char* to);

}  // namespace fbf::model

#endif  // FBF_STRESS_MODEL_CHECKER_MEMORY_H_
