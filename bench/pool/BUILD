load("@rules_cc//cc:defs.bzl", "cc_binary")
load("//bench:defs.bzl", "NO_SANITIZERS")

# The pools beside their peers, and what hints buy. See docs/pools.md.
cc_binary(
    name = "pool",
    srcs = [
        "contenders.h",
        "depth.cc",
        "hints.cc",
        "main.cc",
        "peers.cc",
        "report.h",
    ],
    tags = NO_SANITIZERS,
    deps = [
        "//:fbf",
        "//bench/common",
        "@abseil-cpp//absl/random:distributions",
        "@abseil-cpp//absl/strings:str_format",
        "@boost.pool",
        "@google_benchmark//:benchmark",
    ],
)
