load("@rules_cc//cc:defs.bzl", "cc_library")
load("//lib:defs.bzl", "fbf_layer", "fbf_test")

cc_library(
    name = "entry_point",
    hdrs = ["entry_point.h"],
    visibility = ["//:library"],
)

fbf_layer(
    name = "output",
    srcs = ["output.cc"],
    hdrs = ["output.h"],
    deps = ["//lib/os"],
)

# The sampling heap profiler.
fbf_layer(
    name = "profile",
    srcs = glob(
        ["*.cc"],
        exclude = [
            "*_test.cc",
            "heap_map*",
            "output.cc",
        ],
    ),
    hdrs = glob(
        ["*.h"],
        exclude = [
            "entry_point.h",
            "heap_map*",
            "output.h",
        ],
    ),
    # GCC leaves the index of the unwind tables out of a static program.
    linkopts = ["-Wl,--eh-frame-hdr"],
    visibility = ["//:library"],
    deps = [
        ":entry_point",
        ":heap_map",
        ":output",
        "//include:internal",
        "//lib/os",
    ],
)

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
        ":output",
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
