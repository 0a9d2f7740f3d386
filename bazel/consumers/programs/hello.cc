#include <cstdio>
#include <list>

#include "fbf/allocator.h"
#include "fbf/fbf.h"

int main() {
  std::list<int, fbf::allocator<int>> numbers = {1, 2, 3};
  std::printf("%zu nodes on %s\n", numbers.size(),
              fbf::owns(&numbers.front()) ? "fbf" : "another heap");
}
