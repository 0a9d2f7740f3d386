"""What the packages under stress share."""

# For tests that measure memory, or take over signals or system calls, as a sanitizer does too.
GCC_ONLY = [
    "no_asan",
    "no_tsan",
]
