#include "stress/model/checker/mutant.h"

#include <bitset>
#include <cstdio>
#include <cstdlib>

#include "stress/model/checker/search.h"

namespace fbf::model {
namespace {

const auto chosen = [] {
  const char* const text = std::getenv("FBF_MUTANT");
  return text == nullptr ? -1 : std::strtol(text, nullptr, 10);
}();

std::bitset<1024> reached;

}  // namespace

bool is_mutant(int number) {
  if (!is_racing()) return false;
  if (!reached.test(number)) {
    reached.set(number);
    std::printf("reached mutant %d\n", number);
  }
  return number == chosen;
}

}  // namespace fbf::model
