// What the kernel says of this process, whatever stats() may think.

#ifndef FBF_STRESS_PROCESS_H_
#define FBF_STRESS_PROCESS_H_

#include <cstddef>
#include <functional>
#include <string>
#include <vector>

namespace fbf::stress {

// Anonymous memory only, counted from the page tables and so exact.
size_t resident_bytes();

// How far resident_bytes() is above `before`; 0 if it is not.
size_t resident_bytes_above(size_t before);

// Of whole pages. One that has only been read counts too.
size_t resident_bytes_in(void* start, size_t bytes);

size_t mapping_count();

// Those of the calling thread.
size_t page_faults();

std::string first_word_of(const std::string& path);

// The word after `field` in a file of /proc.
std::string read_field(const std::string& path, const std::string& field);

// Sets RLIMIT_AS or RLIMIT_DATA to `bytes` more than the process has now.
void limit_growth(int resource, size_t bytes);

// Asks every few milliseconds. The wait is bounded only so that a failure ends.
bool eventually(const std::function<bool()>& holds);

// Sets or lifts a `ulimit -v` too high to reach. Under any such limit, fbf
// caches no mapping, and unmaps its free granules before it refuses a request.
// A real limit is kept.
void pretend_address_space_is_limited(bool limited);

// Whether a series of resident sizes has stopped growing: the median of its
// last quarter is within a quarter, and 8 MiB, of the most in its first half.
// It needs kSamplesToLevel samples.
constexpr size_t kSamplesToLevel = 32;
bool levels_off(std::vector<size_t> samples);

}  // namespace fbf::stress

#endif  // FBF_STRESS_PROCESS_H_
