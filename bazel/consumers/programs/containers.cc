// Runs a oneTBB and an Abseil container on fbf, and says whose libraries it
// got.

#include <cstdio>

#include "fbf/absl.h"
#include "fbf/fbf.h"
#include "fbf/tbb.h"
#include "oneapi/tbb/parallel_for.h"

#if defined(OWN_ONETBB) && defined(OWN_ABSEIL)
constexpr char kLibraries[] = "own";
#else
constexpr char kLibraries[] = "system";
#endif

int main() {
  fbf::concurrent_hash_map<int, int> squares;
  tbb::parallel_for(0, 1000, [&](int i) { squares.emplace(i, i * i); });
  fbf::node_hash_map<int, int> roots;
  for (const auto& [root, square] : squares) {
    if (fbf::owns(&square)) roots[square] = root;
  }
  int on_fbf = 0;
  for (const auto& entry : roots) on_fbf += fbf::owns(&entry);
  std::printf("%d entries, %s libraries\n", on_fbf, kLibraries);
}
