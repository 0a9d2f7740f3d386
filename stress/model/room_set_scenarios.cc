// Races over a RoomSet, as its owner collects from it and makes it taller.

#include "fbf/internal/bin.h"
#include "lib/trees/room_set.h"
#include "stress/model/checker/checker.h"

namespace fbf::model {
namespace {

using namespace internal;  // NOLINT(google-build-using-namespace)

// Each tree has a plain counter, which its announcement hands to the owner.
class Rooms {
 public:
  RoomNode& leaf(size_t chunk) {
    return set_.leaf_for(chunk, trees_, bin_, 1, spare_);
  }

  void announce(RoomNode& leaf, size_t index) {
    ++news_[index];
    leaf.announce(index);
  }

  void collect() {
    if (set_.has_announcements()) set_.collect();
    while (RoomNode* const leaf = set_.lowest_leaf()) {
      const size_t index = lowest_bit(leaf->known);
      leaf->erase(index);
      --news_[index];
    }
  }

  void audit() {
    collect();
    for (const int news : news_) require(news == 0, "an announcement is lost");
  }

 private:
  alignas(RoomNode) char memory_[RoomSet::kMostBytes] = {};
  char* spare_ = memory_;
  RoomSet set_ = {};
  Bin bin_ = {};
  Tree trees_[3] = {};
  int news_[3] = {};
};

// The two paths meet in the leaf, in its parent, or in the root.
SCENARIO(AnnouncementsRaceCollection) {
  for (const size_t chunk : {0, 1, 16}) {
    Rooms rooms;
    RoomNode& first = rooms.leaf(0);
    RoomNode& second = rooms.leaf(chunk);
    rooms.leaf(16);
    rooms.announce(first, 0);
    race({3, 1},
         {[&] { rooms.collect(); }, [&] { rooms.announce(first, 1); },
          [&] { rooms.announce(second, 2); }},
         [&] { rooms.audit(); });
  }
}

SCENARIO(AnnouncementsRaceGrowth) {
  Rooms rooms;
  RoomNode& first = rooms.leaf(0);
  const auto grow = [&] {
    rooms.leaf(16);
    rooms.collect();
  };
  race({3, 2},
       {grow, [&] { rooms.announce(first, 1); },
        [&] { rooms.announce(first, 2); }},
       [&] { rooms.audit(); });
}

}  // namespace
}  // namespace fbf::model
