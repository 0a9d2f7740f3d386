// How the memory model and the search over executions call each other.

#ifndef FBF_STRESS_MODEL_CHECKER_SEARCH_H_
#define FBF_STRESS_MODEL_CHECKER_SEARCH_H_

#include <cstdint>

namespace fbf::model {

// Of the search.

bool is_racing();

// Inside a race, lets Relacy run another thread.
void offer_switch();

// Whether a load may still miss the latest store, and that one did.
bool may_read_stale();
void count_stale_read();

// Gives up the execution, since a word has turned out to be contended.
void restart_search();

// Of the memory model.

// From here on every access is checked and every write recorded.
void begin_execution();

// From here on writes are only recorded. Returns a hash of all that changed.
uint64_t end_execution();

// Puts memory back as begin_execution() found it.
void undo_execution();

}  // namespace fbf::model

#endif  // FBF_STRESS_MODEL_CHECKER_SEARCH_H_
