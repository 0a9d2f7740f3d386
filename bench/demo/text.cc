#include "bench/demo/text.h"

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdint>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <system_error>

#include "absl/random/zipf_distribution.h"
#include "absl/strings/ascii.h"
#include "bench/common/random.h"

namespace fbf::bench {

std::filesystem::path as_typed(const std::string& path) {
  const char* start = std::getenv("BUILD_WORKING_DIRECTORY");
  return std::filesystem::path(start != nullptr ? start : "") / path;
}

std::string read_text(const std::string& path) {
  const std::filesystem::path file = as_typed(path);
  std::ifstream stream(file, std::ios::binary);
  std::string text;
  std::array<char, 65536> chunk{};
  while (stream) {
    stream.read(chunk.data(), chunk.size());
    text.append(chunk.data(), static_cast<size_t>(stream.gcount()));
  }
  if (!stream.eof()) {
    throw std::system_error(errno, std::generic_category(),
                            "cannot read " + file.string());
  }
  return text;
}

std::string built_in_text(size_t words) {
  constexpr uint32_t kLetters = 26;
  Random random(1);
  absl::zipf_distribution<uint32_t> ranks(/*k=*/5'000'000, /*q=*/1.1);
  std::string text;
  for (size_t i = 0; i < words; ++i) {
    for (uint32_t rank = ranks(random) + 1; rank > 0;
         rank = (rank - 1) / kLetters) {
      text += static_cast<char>('a' + (rank - 1) % kLetters);
    }
    text += ' ';
  }
  return text;
}

std::vector<std::string_view> split_words(std::string& text) {
  absl::AsciiStrToLower(&text);
  const auto in_word = [](unsigned char c) {
    return absl::ascii_isalnum(c) || !absl::ascii_isascii(c);
  };
  std::vector<std::string_view> words;
  auto start = std::find_if(text.begin(), text.end(), in_word);
  while (start != text.end()) {
    const auto end = std::find_if_not(start, text.end(), in_word);
    words.emplace_back(&*start, end - start);
    start = std::find_if(end, text.end(), in_word);
  }
  return words;
}

}  // namespace fbf::bench
