load("@rules_cc//cc:defs.bzl", "cc_binary")
load("//bench:defs.bzl", "NO_SANITIZERS")

# A whole program for each seed. See docs/performance.md.
cc_binary(
    name = "program",
    srcs = glob([
        "*.cc",
        "*.h",
    ]),
    tags = NO_SANITIZERS,
    visibility = ["//bench/compare:__pkg__"],
    deps = [
        "//bench/common",
        "//bench/workloads:footprint",
        "@abseil-cpp//absl/flags:flag",
        "@abseil-cpp//absl/flags:parse",
        "@abseil-cpp//absl/random:distributions",
        "@abseil-cpp//absl/strings:str_format",
    ],
)
