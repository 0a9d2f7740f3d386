#include "lib/unwind/objects.h"

#include <dlfcn.h>
#include <elf.h>
#include <link.h>
#include <sys/auxv.h>

#include <cstddef>
#include <cstring>

#include "lib/os/keep_errno.h"
#include "lib/unwind/readable.h"

// The linker defines it as the header of the file that holds this code.
// NOLINTNEXTLINE(bugprone-reserved-identifier,readability-identifier-naming)
extern "C" __attribute__((weak, visibility("hidden")))
const Elf64_Ehdr __ehdr_start;

namespace fbf::internal::unwind {
namespace {

using Found = std::optional<LoadedObject>;

// An object's program headers, and how far it lies from where they say.
struct Segments {
  const Elf64_Phdr* begin() const { return first; }
  const Elf64_Phdr* end() const { return first + count; }

  // Where the first of a type starts, or 0.
  uintptr_t start_of(uint32_t type) const {
    for (const Elf64_Phdr& segment : *this) {
      if (segment.p_type == type) return bias + segment.p_vaddr;
    }
    return 0;
  }

  Found find(uintptr_t address) const {
    for (const Elf64_Phdr& segment : *this) {
      const uintptr_t start = bias + segment.p_vaddr;
      if (segment.p_type == PT_LOAD && address - start < segment.p_memsz) {
        return LoadedObject{
            start, segment.p_memsz,
            reinterpret_cast<const uint8_t*>(start_of(PT_GNU_EH_FRAME))};
      }
    }
    return std::nullopt;
  }

  const Elf64_Phdr* first;
  size_t count;
  uintptr_t bias = 0;
};

Segments segments_after(const Elf64_Ehdr& header) {
  const auto start = reinterpret_cast<uintptr_t>(&header);
  Segments segments = {
      reinterpret_cast<const Elf64_Phdr*>(start + header.e_phoff),
      header.e_phnum};
  segments.bias = start - segments.start_of(PT_LOAD);
  return segments;
}

Segments segments_of_the_program() {
  const os::KeepErrno keep;
  const uintptr_t start = getauxval(AT_PHDR);
  Segments segments = {reinterpret_cast<const Elf64_Phdr*>(start),
                       getauxval(AT_PHNUM)};
  if (const uintptr_t listed = segments.start_of(PT_PHDR))
    segments.bias = start - listed;
  return segments;
}

// Null in a static program.
const r_debug* list_for_debuggers(const Segments& program) {
  if (program.start_of(PT_PHDR) == 0) return nullptr;
  for (const auto* entry =
           reinterpret_cast<const Elf64_Dyn*>(program.start_of(PT_DYNAMIC));
       entry != nullptr && entry->d_tag != DT_NULL; ++entry) {
    if (entry->d_tag == DT_DEBUG)
      return reinterpret_cast<const r_debug*>(entry->d_un.d_ptr);
  }
  return nullptr;
}

// The start of the last object at or below `address`. Another thread may be
// changing the list, so no link of it is trusted.
uintptr_t nearest_start_below(uintptr_t address, const r_debug& list,
                              Readable& memory) {
  constexpr size_t kMostObjects = 10'000;
  uintptr_t nearest = 0;
  uintptr_t link = memory.word_at(reinterpret_cast<uintptr_t>(&list.r_map));
  for (size_t count = 0; link != 0 && count < kMostObjects; ++count) {
    const uintptr_t start = memory.word_at(link + offsetof(link_map, l_addr));
    if (start <= address && start > nearest) nearest = start;
    link = memory.word_at(link + offsetof(link_map, l_next));
  }
  return nearest;
}

Found ask_the_loader(uintptr_t address) {
#ifdef DLFO_EH_SEGMENT_TYPE
  dl_find_object object;
  if (_dl_find_object(reinterpret_cast<void*>(address), &object) != 0) {
    return std::nullopt;
  }
  const auto start = reinterpret_cast<uintptr_t>(object.dlfo_map_start);
  return LoadedObject{start,
                      reinterpret_cast<uintptr_t>(object.dlfo_map_end) - start,
                      static_cast<const uint8_t*>(object.dlfo_eh_frame)};
#else
  return find_listed_object(address);
#endif
}

}  // namespace

const link_map* first_listed_object() {
  const r_debug* const list = list_for_debuggers(segments_of_the_program());
  return list != nullptr ? list->r_map : nullptr;
}

Found find_listed_object(uintptr_t address) {
  const Segments program = segments_of_the_program();
  if (const Found found = program.find(address)) return found;
  const r_debug* const list = list_for_debuggers(program);
  if (list == nullptr) return std::nullopt;
  Readable memory(reinterpret_cast<uintptr_t>(list));
  const uintptr_t start = nearest_start_below(address, *list, memory);
  if (start == 0 || !memory.has(start, sizeof(Elf64_Ehdr))) return std::nullopt;
  const auto& header = *reinterpret_cast<const Elf64_Ehdr*>(start);
  if (std::memcmp(header.e_ident, ELFMAG, SELFMAG) != 0 ||
      !memory.has(start + header.e_phoff,
                  header.e_phnum * sizeof(Elf64_Phdr))) {
    return std::nullopt;
  }
  return segments_after(header).find(address);
}

const uint8_t* Objects::index_for(uintptr_t address) {
  if (address - last_.start >= last_.bytes) {
    // In a static program, glibc calls malloc() at a moment when the loader
    // would crash.
    Found found = &__ehdr_start == nullptr
                      ? std::nullopt
                      : segments_after(__ehdr_start).find(address);
    if (!found) found = ask_the_loader(address);
    last_ = found.value_or(LoadedObject());
  }
  return last_.index;
}

}  // namespace fbf::internal::unwind
