load("@rules_cc//cc:defs.bzl", "cc_binary")
load("//bench:defs.bzl", "NO_SANITIZERS")

# The library's own sources, compiled on atomics that count. See docs/performance.md.
cc_binary(
    name = "sharing",
    srcs = [
        "atomic.h",
        "ledger.cc",
        "ledger.h",
        "main.cc",
        "//lib/api:api_sources_and_below",
    ],
    copts = [
        "-O1",
        '-DFBF_ATOMIC_HEADER=\\"bench/sharing/atomic.h\\"',
        "-I.",
    ],
    tags = NO_SANITIZERS,
    deps = [
        "//bench/common",
        "//include:fbf",
        "@abseil-cpp//absl/strings:str_format",
    ],
)
