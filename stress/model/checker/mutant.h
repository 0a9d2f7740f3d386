// The switch for the faults that mutate.py plants in its copy of the library.
// One build holds them all, and FBF_MUTANT in the environment picks one.

#ifndef FBF_STRESS_MODEL_CHECKER_MUTANT_H_
#define FBF_STRESS_MODEL_CHECKER_MUTANT_H_

namespace fbf::model {

// False outside a race, so that only concurrency can expose a mutant. Prints
// each number the first time that a race reaches it.
bool is_mutant(int number);

}  // namespace fbf::model

#endif  // FBF_STRESS_MODEL_CHECKER_MUTANT_H_
