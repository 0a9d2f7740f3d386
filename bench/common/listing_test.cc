#include "bench/common/listing.h"

#include <memory>

#include "gtest/gtest.h"

namespace fbf::bench {
namespace {

using StdListing = Listing<std::allocator<Item>>;

TEST(ListingTest, SortsLikeTheStandardList) {
  StdListing listing(5000, 1);
  listing.fill();
  StdListing::List expected = listing.list();
  expected.sort([](const Item& a, const Item& b) { return a.value < b.value; });

  listing.sort();

  ASSERT_EQ(listing.list().size(), expected.size());
  auto item = listing.list().begin();
  for (const Item& want : expected) ASSERT_EQ((item++)->serial, want.serial);
}

TEST(ListingTest, ChecksumFollowsSeedAndOrder) {
  StdListing listing(1000, 1);
  StdListing same(1000, 1);
  StdListing other(1000, 2);
  for (StdListing* each : {&listing, &same, &other}) each->fill();
  EXPECT_EQ(listing.walk(), same.walk());
  EXPECT_NE(listing.walk(), other.walk());
  same.sort();
  EXPECT_NE(listing.walk(), same.walk());
}

TEST(ListingTest, ClearKeepsOnlyTheSurvivors) {
  StdListing listing(1000, 1);
  listing.fill();
  listing.clear(Survivors::kNone);
  EXPECT_TRUE(listing.survivors().empty());
  listing.age();
  EXPECT_TRUE(listing.list().empty());
  EXPECT_EQ(listing.survivors().size(), 50U);
}

}  // namespace
}  // namespace fbf::bench
