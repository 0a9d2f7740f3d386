#ifndef FBF_BENCH_DEMO_TEXT_H_
#define FBF_BENCH_DEMO_TEXT_H_

#include <cstddef>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace fbf::bench {

// A relative path starts where the user typed `bazel run`.
std::filesystem::path as_typed(const std::string& path);

// Reads a whole file. Throws std::system_error, naming it, if it cannot.
std::string read_text(const std::string& path);

// Made-up words, with frequencies that follow Zipf's law as in real text.
std::string built_in_text(size_t words);

// Lowercases `text` and returns its runs of letters, digits and non-ASCII
// bytes.
std::vector<std::string_view> split_words(std::string& text);

}  // namespace fbf::bench

#endif  // FBF_BENCH_DEMO_TEXT_H_
