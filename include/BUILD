load("@rules_cc//cc:defs.bzl", "cc_library")

# What the inline fast path shares with the layers under //lib.
cc_library(
    name = "internal",
    hdrs = glob(["fbf/internal/*.h"]),
    includes = ["."],
    visibility = ["//:library"],
)

cc_library(
    name = "fbf",
    hdrs = [
        "fbf/allocator.h",
        "fbf/c_api.h",
        "fbf/fbf.h",
        "fbf/pool.h",
    ],
    visibility = [
        "//:library",
        "//bench/sharing:__pkg__",
    ],
    deps = [":internal"],
)

exports_files(
    [
        "fbf/absl.h",
        "fbf/tbb.h",
    ],
    visibility = ["//:__pkg__"],
)
