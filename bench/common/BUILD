load("@rules_cc//cc:defs.bzl", "cc_library", "cc_test")
load("//bench:defs.bzl", "NO_SANITIZERS")

package(default_visibility = ["//bench:__subpackages__"])

# For a library that must bring nothing else into a process.
exports_files(["resident.h"])

cc_library(
    name = "common",
    srcs = [
        "crew.cc",
        "malloc_heap.cc",
        "table.cc",
    ],
    hdrs = [
        "block.h",
        "cache.h",
        "crew.h",
        "listing.h",
        "malloc_heap.h",
        "random.h",
        "resident.h",
        "stopwatch.h",
        "table.h",
    ],
    linkopts = [
        "-ldl",
        "-pthread",
    ],
    tags = NO_SANITIZERS,
    deps = ["@abseil-cpp//absl/random:distributions"],
)

cc_library(
    name = "fbf_heap",
    hdrs = ["fbf_heap.h"],
    tags = NO_SANITIZERS,
    deps = ["//:fbf"],
)

cc_library(
    name = "tbb_heap",
    hdrs = ["tbb_heap.h"],
    tags = NO_SANITIZERS,
    deps = ["@onetbb//:tbbmalloc"],
)

cc_test(
    name = "listing_test",
    size = "small",
    srcs = ["listing_test.cc"],
    tags = NO_SANITIZERS,
    deps = [
        ":common",
        "@googletest//:gtest_main",
    ],
)
