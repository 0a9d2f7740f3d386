// usage: release_0_1_test PLUGIN LIBFBF LIBFBF_MALLOC
// Plays a copy of release 0.1.0, which knows other copies only by the names and
// the table below. So it includes no header of fbf's, and they must not change.

#include <dlfcn.h>
#include <unistd.h>

#include <cerrno>
#include <cstddef>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "stress/purge_thread.h"

namespace {

enum Option { kPurgeDelayMs, kHugePages, kMemoryLimit };

struct Stats {
  size_t live_bytes;
  size_t committed_bytes;
  size_t reserved_bytes;
  size_t live_blocks;
  size_t peak_committed_bytes;
};

struct Backend {
  void* (*alloc)(size_t size, size_t alignment);
  void* (*alloc_zeroed)(size_t size);
  void* (*alloc_near)(size_t size, size_t alignment, const void* hint);
  void* (*resize)(void* block, size_t size, size_t alignment);
  void (*free)(void* block);
  void (*free_sized)(void* block, size_t size);
  size_t (*usable_size)(const void* block);
  bool (*owns)(const void* address);
  size_t (*trim)();
  void (*set_option)(Option option, uint64_t value);
  Stats (*stats)();
  void (*print_stats)(int file_descriptor);
};

void expect(bool holds, const char* otherwise) {
  if (holds) return;
  std::fprintf(stderr, "FAILED: %s\n", otherwise);
  std::abort();
}

void* load(const char* path) {
  void* const library = dlopen(path, RTLD_NOW);
  expect(library != nullptr, dlerror());
  return library;
}

template <class T>
T* find(void* library, const char* name) {
  void* const symbol = dlsym(library, name);
  expect(symbol != nullptr, name);
  return reinterpret_cast<T*>(symbol);
}

Backend own_table;

void serve_a_new_plugin(const char* path) {
  static void* last_block;
  static size_t live_blocks;
  own_table.alloc = [](size_t size, size_t /*alignment*/) {
    ++live_blocks;
    return last_block = std::malloc(size);
  };
  own_table.free = [](void* block) {
    --live_blocks;
    std::free(block);
  };
  own_table.owns = [](const void* address) { return address == last_block; };
  own_table.stats = [] { return Stats{1, 2, 3, 4, 5}; };
  own_table.set_option = [](Option option, uint64_t /*value*/) {
    expect(option <= kMemoryLimit, "an option is beyond the old table");
  };
  void* const plugin = load(path);
  for (int call = 0; call < 1000; ++call) {
    last_block = nullptr;
    expect(find<bool()>(plugin, "use_fbf")() && last_block != nullptr,
           "the plugin has a heap of its own");
  }
  expect(live_blocks == 0, "the plugin's frees went elsewhere");
  expect(find<size_t()>(plugin, "fbf_committed_bytes")() == 2,
         "committed_bytes() is not the host's");
  expect(find<void*(const char*)>(plugin, "fbf_arena_create")("") == nullptr &&
             errno == ENOSYS,
         "an arena has a heap of its own");
  find<void(bool)>(plugin, "fbf_set_background_purge")(true);
  usleep(20'000);
  expect(fbf::stress::purge_threads().empty(), "a thread purges no heap");
}

void use_the_new_replacement(void* library) {
  constexpr size_t kMiB = size_t{1} << 20;
  const Backend& table =
      **find<const Backend*>(library, "fbf_replacement_backend_v1");
  const auto its_malloc = find<void*(size_t)>(library, "malloc");
  const auto its_free = find<void(void*)>(library, "free");
  table.set_option(kPurgeDelayMs, uint64_t{1} << 60);

  char* block = static_cast<char*>(its_malloc(48));
  expect(table.owns(block) && table.usable_size(block) == 48, "two heaps");
  void* const neighbour = table.alloc_near(48, 16, block);
  expect(neighbour == block + 48, "alloc_near");
  table.free_sized(neighbour, 48);
  *block = 7;
  block = static_cast<char*>(table.resize(block, kMiB, 16));
  expect(*block == 7, "resize");
  const Stats stats = table.stats();
  expect(stats.live_bytes == kMiB && stats.live_blocks == 1 &&
             stats.committed_bytes >= kMiB &&
             stats.peak_committed_bytes >= stats.committed_bytes &&
             stats.reserved_bytes > stats.peak_committed_bytes,
         "stats");
  table.free(block);
  block = static_cast<char*>(table.alloc_zeroed(kMiB));
  expect(*block == 0, "alloc_zeroed");
  its_free(block);
  void* const aligned = table.alloc(10, 4096);
  expect(reinterpret_cast<uintptr_t>(aligned) % 4096 == 0, "alloc");
  its_free(aligned);
  expect(table.trim() >= kMiB, "trim");
  table.set_option(kMemoryLimit, kMiB);
  expect(its_malloc(2 * kMiB) == nullptr, "set_option");

  int ends[2];
  char report[18] = {};
  expect(pipe(ends) == 0, "pipe");
  table.print_stats(ends[1]);
  expect(read(ends[0], report, 17) == 17 &&
             std::strcmp(report, "fbf: 0 bytes live") == 0,
         "print_stats");
}

}  // namespace

extern "C" {
const void* fbf_backend_v1 = &own_table;
}

int main(int argc, char** argv) {
  expect(argc == 4, "the arguments are a plugin and the two libraries");
  serve_a_new_plugin(argv[1]);
  use_the_new_replacement(load(argv[3]));
  // The old inline code needs this name, and would misread what is there now.
  for (int index = 1; index < argc; ++index) {
    expect(
        dlsym(load(argv[index]), "_ZN3fbf8internal12thread_stateE") == nullptr,
        "a program built for the old layout would load");
  }
}
