load("@rules_cc//cc:defs.bzl", "cc_library")

# What the inline fast path shares with the layers under //lib.
cc_library(
    name = "internal",
    hdrs = glob(["fbf/internal/*.h"]),
    includes = ["."],
    visibility = ["//:library"],
)

# Those of other libraries' containers have targets of their own.
ADAPTERS = [
    "fbf/absl.h",
    "fbf/tbb.h",
]

# Clang's layering_check admits only the headers that a direct dependency lists, so //:fbf lists
# these again.
filegroup(
    name = "headers",
    srcs = glob(
        ["fbf/**/*.h"],
        exclude = ADAPTERS,
    ),
    visibility = [
        "//:__pkg__",
        "//stress/model:__pkg__",
    ],
)

cc_library(
    name = "fbf",
    hdrs = [":headers"],
    visibility = [
        "//:library",
        "//bench/sharing:__pkg__",
    ],
    deps = [":internal"],
)

exports_files(
    ADAPTERS,
    visibility = ["//:__pkg__"],
)
