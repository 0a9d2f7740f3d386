load("//lib:defs.bzl", "fbf_layer", "fbf_test")

# The picture of the heap's pages.
fbf_layer(
    name = "heap_map",
    srcs = glob(
        ["heap_map*.cc"],
        exclude = ["*_test.cc"],
    ),
    hdrs = glob(["heap_map*.h"]),
    visibility = [
        "//:library",
        "//bench/demo:__pkg__",
    ],
    deps = [
        "//include:internal",
        "//lib/large",
        "//lib/os",
        "//lib/space",
        "//lib/trees",
    ],
)

fbf_test(
    name = "heap_map_test",
    deps = [
        ":heap_map",
        "//:fbf",
        "//lib/os",
    ],
)
