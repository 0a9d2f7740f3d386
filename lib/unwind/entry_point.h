#ifndef FBF_LIB_UNWIND_ENTRY_POINT_H_
#define FBF_LIB_UNWIND_ENTRY_POINT_H_

// Marks a function through which a program allocates, or to which such a one
// may jump, unless it always jumps on itself. A sample's stack starts above the
// outermost of them. A section tells them from the program's code even where
// both are in one file.
// It is never inlined, which would lose the section, and could leave its use of
// thread-local variables in a coroutine that changes threads.
#define FBF_ENTRY_POINT __attribute__((section("fbf_entry_points"), noinline))

#endif  // FBF_LIB_UNWIND_ENTRY_POINT_H_
