// The parts of Relacy that the checker uses. Its front header is left out, as
// that turns `new`, `free` and the memory orders into macros.

#ifndef FBF_STRESS_MODEL_CHECKER_RELACY_H_
#define FBF_STRESS_MODEL_CHECKER_RELACY_H_

// clang-format off
#include <relacy/context.hpp>
#include <relacy/context_base_impl.hpp>
#include <relacy/atomic.hpp>
#include <relacy/var.hpp>
#include <relacy/stdlib/mutex.hpp>
#include <relacy/stdlib/condition_variable.hpp>
#include <relacy/stdlib/semaphore.hpp>
#include <relacy/stdlib/event.hpp>
// clang-format on

#undef $

namespace fbf::model {

// Relacy replaces operator new and reports as a leak what outlives a run.
template <class T>
using Vector = std::vector<T, rl::raw_allocator<T>>;

}  // namespace fbf::model

#endif  // FBF_STRESS_MODEL_CHECKER_RELACY_H_
