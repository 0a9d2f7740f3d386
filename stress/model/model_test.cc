// Makes two tests of each scenario, one for each search.

#include <unistd.h>

#include "gtest/gtest.h"
#include "stress/model/checker/checker.h"

namespace fbf::model {
namespace {

class ScenarioTest : public testing::Test {
 public:
  ScenarioTest(const Scenario& scenario, Search search)
      : scenario_(scenario), search_(search) {}

  void TestBody() override {
    const bool faulty = scenario_.fault != nullptr;
    EXPECT_EXIT((check(scenario_, search_), _exit(0)),
                testing::ExitedWithCode(faulty ? 1 : 0),
                faulty ? scenario_.fault : "");
  }

 private:
  const Scenario& scenario_;
  Search search_;
};

void add_suite(const char* suite, Search search) {
  for (const Scenario* each = Scenario::first; each != nullptr;
       each = each->next) {
    // Only the exhaustive search is sure to find a planted fault.
    if (each->fault != nullptr && search == Search::kRandom) continue;
    testing::RegisterTest(suite, each->name, nullptr, nullptr, __FILE__,
                          __LINE__,
                          [=] { return new ScenarioTest(*each, search); });
  }
}

}  // namespace
}  // namespace fbf::model

int main(int argc, char** argv) {
  testing::InitGoogleTest(&argc, argv);
  fbf::model::add_suite("Random", fbf::model::Search::kRandom);
  fbf::model::add_suite("Exhaustive", fbf::model::Search::kExhaustive);
  return RUN_ALL_TESTS();
}
