// Uses malloc, new and fbf correctly, or with the bug that its argument names.

#include <malloc.h>

#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "fbf/c_api.h"

char* volatile block;

int main(int argc, char** argv) {
  const auto has = [&](const char* bug) {
    return argc > 1 && std::strcmp(argv[1], bug) == 0;
  };
  // The thread now has a heap of fbf's, from which malloc must still not take.
  void* const own = fbf_malloc(100);
  for (int round = 0; round < 20; ++round) {
    block = static_cast<char*>(std::malloc(100));
    if (!has("unset")) block[0] = 0;
    if (block[0] == 1 || malloc_usable_size(block) < 100) return 1;
    if (has("overrun")) block[100] = 0;
    if (!has("leak")) std::free(block);

    std::free(reallocarray(strdup("text"), 100, 8));
    std::free(std::calloc(10, 10));
    std::free(std::aligned_alloc(64, 128));
    block = new char[100];
    delete[] block;
  }
  fbf_free(own);
  std::puts("done");
}
