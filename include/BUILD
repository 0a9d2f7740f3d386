load("@rules_cc//cc:defs.bzl", "cc_library")

# What the inline fast path shares with the layers under //lib.
cc_library(
    name = "internal",
    hdrs = glob(["fbf/internal/*.h"]),
    includes = ["."],
    visibility = ["//:library"],
)
