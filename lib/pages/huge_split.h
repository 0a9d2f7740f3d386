// Breaks up a huge page when a part of it is purged. Until then the kernel
// holds all of it, whatever the resident size says.
//
// The kernel declines while a forked process shares the page, and says nothing.
// So after a fork(), each such page is tried again a number of times, in turns
// that come when the time since that fork has doubled.
//
// Chunk::huge has the state of each page. Written by any thread. Relaxed: at
// worst a page is split once too often.

#ifndef FBF_LIB_PAGES_HUGE_SPLIT_H_
#define FBF_LIB_PAGES_HUGE_SPLIT_H_

#include <cstddef>
#include <cstdint>

namespace fbf::internal {

// Records that the aligned huge pages of a range may be resident as such.
void note_huge_pages(char* start, size_t bytes);

// For a range that is about to be purged.
void split_huge_pages(char* start, const char* end);

// For a process that is about to fork.
void note_fork(uint64_t now_ms);

// How long it is until the next turn, or UINT64_MAX if no page waits for one.
uint64_t ms_to_next_split(uint64_t now_ms);

// Succeeds for one caller once a turn is due. It then has to visit the members
// of huge_pages_to_split().
bool take_turn_to_split(uint64_t now_ms);

// For such a member. A try that `counts` brings the last one nearer.
void split_again(char* page, bool counts);

}  // namespace fbf::internal

#endif  // FBF_LIB_PAGES_HUGE_SPLIT_H_
