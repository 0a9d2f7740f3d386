#include "stress/library_code.h"

#include <link.h>

#include <cstring>
#include <fstream>
#include <sstream>
#include <string_view>

#include "stress/block.h"

namespace fbf::stress {
namespace {

dl_phdr_info find_library() {
  dl_phdr_info library = {};
  dl_iterate_phdr(
      [](dl_phdr_info* object, size_t, void* found) {
        if (std::strstr(object->dlpi_name, "/libfbf.so") == nullptr) return 0;
        *static_cast<dl_phdr_info*>(found) = *object;
        return 1;
      },
      &library);
  require(library.dlpi_name != nullptr, "libfbf.so is not loaded");
  return library;
}

template <class T>
T read_at(const std::string& file, size_t offset, size_t index = 0) {
  T value;
  std::memcpy(&value, &file.at(offset + index * sizeof(T)), sizeof(T));
  return value;
}

}  // namespace

Code library_code() {
  const dl_phdr_info library = find_library();
  for (size_t index = 0; index < library.dlpi_phnum; ++index) {
    const auto& segment = library.dlpi_phdr[index];
    if (segment.p_type == PT_LOAD && (segment.p_flags & PF_X) != 0) {
      return {library.dlpi_addr + segment.p_vaddr, segment.p_memsz};
    }
  }
  fail("libfbf.so has no code");
}

Code code_of(const std::string& function) {
  const dl_phdr_info library = find_library();
  std::ostringstream contents;
  contents << std::ifstream(library.dlpi_name, std::ios::binary).rdbuf();
  const std::string file = contents.str();
  const std::string mangled = std::to_string(function.size()) + function + "E";

  Code code;
  const auto header = read_at<Elf64_Ehdr>(file, 0);
  for (size_t section = 0; section < header.e_shnum; ++section) {
    const auto table = read_at<Elf64_Shdr>(file, header.e_shoff, section);
    if (table.sh_type != SHT_SYMTAB) continue;
    const auto names = read_at<Elf64_Shdr>(file, header.e_shoff, table.sh_link);
    for (size_t index = 0; index < table.sh_size / sizeof(Elf64_Sym); ++index) {
      const auto symbol = read_at<Elf64_Sym>(file, table.sh_offset, index);
      const std::string_view name = &file.at(names.sh_offset + symbol.st_name);
      // What is made for a lambda of the function has a Z after the first.
      const bool is_it = name == function || (name.find(mangled) != name.npos &&
                                              name.rfind('Z') == 1);
      if (is_it && ELF64_ST_TYPE(symbol.st_info) == STT_FUNC &&
          symbol.st_size > code.bytes) {
        code = {library.dlpi_addr + symbol.st_value, symbol.st_size};
      }
    }
  }
  require(code.bytes != 0, ("libfbf.so has no function " + function).c_str());
  return code;
}

}  // namespace fbf::stress
