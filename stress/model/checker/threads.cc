#include "stress/model/checker/threads.h"

#include <link.h>

#include <cerrno>
#include <cstring>

#include "stress/model/checker/checker.h"

namespace fbf::model {
namespace {

constexpr size_t kFiberStackBytes = size_t{64} << 10;  // Fixed by Relacy.

struct Copies {
  uint64_t words[kMaxThreads + 1][64];
};

void* block = nullptr;
size_t block_bytes = 0;
int current = kBystander;
Copies copies;
Copies saved;

// The program itself comes first, so this stops the iteration.
int find_block(dl_phdr_info* program, size_t, void*) {
  block = program->dlpi_tls_data;
  for (size_t index = 0; index < program->dlpi_phnum; ++index) {
    const auto& segment = program->dlpi_phdr[index];
    if (segment.p_type == PT_TLS) block_bytes = segment.p_memsz;
  }
  return 1;
}

void put_away() { std::memcpy(copies.words[current], block, block_bytes); }
void take_out() { std::memcpy(block, copies.words[current], block_bytes); }

bool lies_in(const void* address, const void* start, size_t bytes) {
  return reinterpret_cast<uintptr_t>(address) -
             reinterpret_cast<uintptr_t>(start) <
         bytes;
}

}  // namespace

void start_threads() {
  dl_iterate_phdr(find_block, nullptr);
  require(block != nullptr && block_bytes <= sizeof copies.words[0],
          "the checker cannot copy the thread-local variables");
  for (auto& copy : copies.words) std::memcpy(copy, block, block_bytes);
}

void enter_thread(int thread) {
  if (thread == current) return;
  put_away();
  current = thread;
  take_out();
}

int current_thread() { return current; }

void on_thread(int thread, Action action) {
  const int caller = current;
  enter_thread(thread);
  action();
  enter_thread(caller);
}

void save_threads() {
  put_away();
  saved = copies;
}

void restore_threads() {
  copies = saved;
  current = kBystander;
  take_out();
}

uint64_t hash_threads() {
  put_away();
  uint64_t hash = 0;
  for (const auto& copy : copies.words) {
    for (size_t word = 0; word * 8 < block_bytes; ++word) {
      hash = mix(hash ^ copy[word]) + 1;
    }
  }
  return hash;
}

bool is_private(const void* address) {
  return lies_in(address, __builtin_frame_address(0), kFiberStackBytes) ||
         lies_in(address, block, block_bytes) || address == &errno;
}

}  // namespace fbf::model
