// The blocks that have a mapping to themselves, by address. Recording one takes
// the same few steps whatever its size.

#ifndef FBF_LIB_LARGE_MAPPING_TABLE_H_
#define FBF_LIB_LARGE_MAPPING_TABLE_H_

#include <cstddef>

namespace fbf::internal {

struct ArenaState;

struct Mapping {
  char* end() const { return start + bytes; }

  char* start = nullptr;
  size_t bytes = 0;
};

struct MappedBlock : Mapping {
  bool shrunk = false;  // As the mark kShrunk.
  size_t lead = 0;      // That of the run which it once was.
  ArenaState* arena = nullptr;
};

// The memory that recording a mapping may need. It is taken beforehand, since a
// block that has been moved cannot be moved back.
class TableRoom {
 public:
  TableRoom();
  TableRoom(const TableRoom&) = delete;
  TableRoom& operator=(const TableRoom&) = delete;
  ~TableRoom();

  explicit operator bool() const { return spare_ != nullptr; }

  // At most once. The mapping is at least kLargeBytes long.
  void record(const MappedBlock& block);

 private:
  char* spare_;
  bool may_keep_;  // A call that is refused leaves no new mapping behind.
};

// The live block that holds `address`. If there is none, its `bytes` are zero,
// and its `start` and `lead` add up to `address` only if a freed one was there.
MappedBlock find_mapped_block(const void* address);

// Changes the record of a block, or with zero bytes ends it. Aborts if another
// thread has done so first.
void update_mapped_block(const MappedBlock& before, const MappedBlock& after);

// The arena's lowest block that starts above `address`, or one of zero bytes.
MappedBlock next_mapped_block(const ArenaState& arena, const void* address);

}  // namespace fbf::internal

#endif  // FBF_LIB_LARGE_MAPPING_TABLE_H_
