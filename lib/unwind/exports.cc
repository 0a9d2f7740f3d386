#include "lib/unwind/exports.h"

#include <elf.h>

#include <cstdint>
#include <cstring>

namespace fbf::internal::unwind {
namespace {

template <class T>
const T* table_of(const link_map& object, Elf64_Sxword tag) {
  for (const Elf64_Dyn* entry = object.l_ld;
       entry != nullptr && entry->d_tag != DT_NULL; ++entry) {
    if (entry->d_tag != tag) continue;
    // glibc has added the object's address to most, and musl to none.
    const uintptr_t value = entry->d_un.d_ptr;
    return reinterpret_cast<const T*>(
        value < object.l_addr ? value + object.l_addr : value);
  }
  return nullptr;
}

}  // namespace

void* find_export(const link_map& object, const char* name) {
  const auto* const hashes = table_of<uint32_t>(object, DT_GNU_HASH);
  const auto* const symbols = table_of<Elf64_Sym>(object, DT_SYMTAB);
  const auto* const names = table_of<char>(object, DT_STRTAB);
  if (hashes == nullptr || symbols == nullptr || names == nullptr)
    return nullptr;
  // Four words and a Bloom filter come before the buckets.
  const uint32_t bucket_count = hashes[0];
  const uint32_t first_hashed = hashes[1];
  const uint32_t* const buckets = hashes + 4 + size_t{2} * hashes[2];
  uint32_t hash = 5381;
  for (const char* at = name; *at != '\0'; ++at)
    hash = hash * 33 + static_cast<unsigned char>(*at);
  for (uint32_t index = buckets[hash % bucket_count]; index != 0; ++index) {
    const Elf64_Sym& symbol = symbols[index];
    if (symbol.st_shndx != SHN_UNDEF &&
        std::strcmp(names + symbol.st_name, name) == 0)
      return reinterpret_cast<void*>(object.l_addr + symbol.st_value);
    const bool ends_bucket =
        (buckets[bucket_count + index - first_hashed] & 1) != 0;
    if (ends_bucket) break;
  }
  return nullptr;
}

}  // namespace fbf::internal::unwind
