load("//lib:defs.bzl", "fbf_layer")

# The calls of two other allocators, for programs that are not rebuilt.

fbf_layer(
    name = "tbbmalloc",
    srcs = glob(["tbbmalloc/*.cc"]),
    visibility = ["//:__pkg__"],
    deps = [
        "//include:fbf",
        "//include:internal",
        "//lib/api",
        "//lib/os",
        "//lib/unwind",
    ],
)

# Its calls on blocks are in the replacement.
fbf_layer(
    name = "jemalloc",
    srcs = glob(["jemalloc/*.cc"]),
    hdrs = glob(["jemalloc/*.h"]),
    visibility = ["//:__pkg__"],
    deps = [
        "//include:fbf",
        "//include:internal",
        "//lib/api",
        "//lib/os",
        "//lib/sweep",
    ],
)
