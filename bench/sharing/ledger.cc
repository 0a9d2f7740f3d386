#include "bench/sharing/ledger.h"

#include <unordered_map>

namespace fbf::bench {
namespace {

constexpr size_t kLineBytes = 64;

// One a member, so that recording does not make the threads take turns.
struct Book {
  std::unordered_map<uintptr_t, size_t> writes_by_line;
  size_t locked = 0;
};

Book books[kMembers];
thread_local Book* own_book = nullptr;

}  // namespace

void join_ledger(size_t member) { own_book = &books[member]; }
void leave_ledger() { own_book = nullptr; }

void record(const void* address, Access access) {
  if (own_book == nullptr) return;
  own_book->writes_by_line[reinterpret_cast<uintptr_t>(address) / kLineBytes] +=
      access != Access::kLoad ? 1 : 0;
  own_book->locked += access == Access::kLocked ? 1 : 0;
}

void settle_ledger(Writes& sum) {
  struct Line {
    size_t members = 0;
    size_t writes = 0;
  };
  std::unordered_map<uintptr_t, Line> lines;
  for (Book& book : books) {
    for (const auto& [line, writes] : book.writes_by_line) {
      ++lines[line].members;
      lines[line].writes += writes;
    }
    sum.locked += book.locked;
    book = Book();
  }
  for (const auto& [number, line] : lines) {
    if (line.members > 1) sum.shared += line.writes;
    if (line.members > kMembers / 2) sum.global += line.writes;
  }
}

}  // namespace fbf::bench
