// Arenas and their peers, each behind the same few calls.
//
// A thread allocates through a Session. drop() frees every block at once.

#ifndef FBF_BENCH_ARENAS_CONTENDERS_H_
#define FBF_BENCH_ARENAS_CONTENDERS_H_

#include <dlfcn.h>

#include <cstddef>
#include <cstdlib>
#include <memory>
#include <memory_resource>
#include <stdexcept>
#include <string>
#include <utility>

#include "absl/strings/str_format.h"
#include "fbf/arena.h"
#include "fbf/fbf.h"

#define TBB_PREVIEW_MEMORY_POOL 1
#include "tbb/memory_pool.h"

namespace fbf::bench {

// A peer's library, whose malloc() replaces nothing.
class Library {
 public:
  explicit Library(const std::string& path)
      : handle_(dlopen(path.c_str(), RTLD_NOW | RTLD_LOCAL)) {
    if (handle_ == nullptr) throw std::runtime_error(dlerror());
  }

  template <class Function>
  void find(Function*& function, const char* name) const {
    function = reinterpret_cast<Function*>(dlsym(handle_, name));
    if (function == nullptr) throw std::runtime_error(dlerror());
  }

 private:
  void* handle_;
};

// For the contenders that need nothing for each thread.
template <class Heap>
struct PlainSession {
  explicit PlainSession(Heap& of) : heap(of) {}
  void* alloc(size_t size) const { return heap.alloc(size); }
  void free(void* block, size_t size) const { heap.free(block, size); }

  Heap& heap;
};

// One type for the next two, so that they are timed on the same instructions.
class ScopeSession {
 public:
  template <class Heap>
  explicit ScopeSession(Heap& heap) : scope_(heap.target()) {}

  static void* alloc(size_t size) { return fbf::alloc(size); }
  static void free(void* block, size_t /*size*/) { fbf::free(block); }

 private:
  Arena::Scope scope_;
};

struct DefaultHeap {
  using Session = ScopeSession;
  static Arena* target() { return nullptr; }
};

struct InScope {
  using Session = ScopeSession;
  Arena* target() { return &arena; }
  void drop() { arena.reset(); }

  Arena arena;
};

struct ByName {
  using Session = PlainSession<ByName>;
  void* alloc(size_t size) { return arena.alloc(size); }
  static void free(void* block, size_t /*size*/) { fbf::free(block); }
  void drop() { arena.reset(); }

  Arena arena;
};

// Of release 3, whose heaps any thread may use.
class MimallocHeap {
 public:
  using Session = PlainSession<MimallocHeap>;

  static void load(const std::string& path) {
    const Library library(path);
    int (*version)() = nullptr;
    library.find(version, "mi_version");
    if (version() < 300) throw std::runtime_error(path + " is no mimalloc 3");
    library.find(make_, "mi_heap_new");
    library.find(destroy_, "mi_heap_destroy");
    library.find(alloc_, "mi_heap_malloc");
    library.find(free_, "mi_free");
  }

  MimallocHeap() = default;
  MimallocHeap(const MimallocHeap&) = delete;
  MimallocHeap& operator=(const MimallocHeap&) = delete;
  ~MimallocHeap() { drop(); }

  void* alloc(size_t size) { return alloc_(heap_, size); }
  static void free(void* block, size_t /*size*/) { free_(block); }
  // It has no reset, and nothing here goes on after one.
  void drop() {
    if (heap_ != nullptr) destroy_(std::exchange(heap_, nullptr));
  }

 private:
  static inline void* (*make_)();
  static inline void (*destroy_)(void*);
  static inline void* (*alloc_)(void*, size_t);
  static inline void (*free_)(void*);

  void* heap_ = make_();
};

class JemallocArena {
 public:
  // It has to be emptied before its arena can be reset.
  class Session {
   public:
    explicit Session(JemallocArena& of)
        : cache_(create("tcache.create")),
          flags_(static_cast<int>((of.number_ + 1) << 20 | (cache_ + 2) << 8)) {
    }
    Session(const Session&) = delete;
    Session& operator=(const Session&) = delete;
    ~Session() {
      control_("tcache.destroy", nullptr, nullptr, &cache_, sizeof cache_);
    }

    void* alloc(size_t size) const { return alloc_(size, flags_); }
    void free(void* block, size_t size) const { free_(block, size, flags_); }

   private:
    unsigned cache_;
    int flags_;
  };

  static void load(const std::string& path) {
    const Library library(path);
    library.find(control_, "mallctl");
    library.find(alloc_, "mallocx");
    library.find(free_, "sdallocx");
  }

  JemallocArena() = default;
  JemallocArena(const JemallocArena&) = delete;
  JemallocArena& operator=(const JemallocArena&) = delete;
  ~JemallocArena() { order("destroy"); }

  void drop() { order("reset"); }

 private:
  static unsigned create(const char* key) {
    unsigned number = 0;
    size_t bytes = sizeof number;
    if (control_(key, &number, &bytes, nullptr, 0) != 0) std::abort();
    return number;
  }

  void order(const char* verb) const {
    char key[32];
    absl::SNPrintF(key, sizeof key, "arena.%d.%s", number_, verb);
    if (control_(key, nullptr, nullptr, nullptr, 0) != 0) std::abort();
  }

  static inline int (*control_)(const char*, void*, size_t*, void*, size_t);
  static inline void* (*alloc_)(size_t, int);
  static inline void (*free_)(void*, size_t, int);

  unsigned number_ = create("arenas.create");
};

struct TbbPool {
  using Session = PlainSession<TbbPool>;
  void* alloc(size_t size) { return pool.malloc(size); }
  void free(void* block, size_t /*size*/) { pool.free(block); }
  void drop() { pool.recycle(); }

  tbb::memory_pool<std::allocator<char>> pool;
};

struct PmrPool {
  using Session = PlainSession<PmrPool>;
  void* alloc(size_t size) { return pool.allocate(size); }
  void free(void* block, size_t size) { pool.deallocate(block, size); }
  void drop() { pool.release(); }

  std::pmr::synchronized_pool_resource pool;
};

}  // namespace fbf::bench

#endif  // FBF_BENCH_ARENAS_CONTENDERS_H_
