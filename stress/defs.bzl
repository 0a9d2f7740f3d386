"""Tags that keep a test from the sanitizers, each named for its reason."""

load("//lib:defs.bzl", "NO_SANITIZERS")

# A sanitizer has memory and terabytes of address space of its own, so resident sizes, counts of
# mappings and `ulimit -v` say nothing of fbf. The same holds for an emulator.
MEASURES_THE_PROCESS = NO_SANITIZERS

# A sanitizer's runtime replaces malloc(), imports locks and cannot be linked statically.
TESTS_THE_LINKING = NO_SANITIZERS
