load("//lib:defs.bzl", "fbf_layer", "fbf_test")

DEPS = [
    "//include:fbf",
    "//lib/bitmap",
    "//lib/os",
]

SOURCES = glob(
    ["*.cc"],
    exclude = ["*_test.cc"],
)

# Pool and ConcurrentPool. They take their memory from the OS, not from the heaps.
fbf_layer(
    name = "pool",
    srcs = SOURCES,
    hdrs = glob(["*.h"]),
    visibility = ["//:library"],
    deps = DEPS,
)

fbf_test(
    name = "pool_test",
    tags = ["cross"],
    deps = [":pool"],
)
