load("@rules_cc//cc:defs.bzl", "cc_binary", "cc_library")
load("//bench:defs.bzl", "NO_SANITIZERS")

package(default_visibility = ["//bench/compare:__pkg__"])

cc_library(
    name = "footprint",
    srcs = ["footprint.cc"],
    hdrs = ["footprint.h"],
    tags = NO_SANITIZERS,
    visibility = ["//bench:__subpackages__"],
    deps = ["//bench/common"],
)

# The part that does not depend on how the allocator is called.
cc_library(
    name = "main",
    srcs = [
        "main.cc",
        "script.cc",
    ],
    hdrs = [
        "live_set.h",
        "script.h",
        "workload.h",
    ],
    tags = NO_SANITIZERS,
    textual_hdrs = ["heap.h"],
    deps = [
        ":footprint",
        "//bench/common",
        "@abseil-cpp//absl/flags:flag",
        "@abseil-cpp//absl/flags:parse",
        "@abseil-cpp//absl/random:distributions",
        "@abseil-cpp//absl/strings",
        "@abseil-cpp//absl/strings:str_format",
    ],
)

WORKLOADS = [
    "batches.cc",
    "big_buffers.cc",
    "blocks.cc",
    "bursts.cc",
    "compaction_probes.cc",
    "containers.cc",
    "cost_probes.cc",
    "order_probes.cc",
    "shrink_probes.cc",
    "stall_probes.cc",
    "tbb_containers.cc",
    "threaded.cc",
]

DEPS = [
    ":main",
    "//bench/common",
    "@abseil-cpp//absl/container:node_hash_map",
    "@onetbb//:tbb",
]

cc_binary(
    name = "on_malloc",
    srcs = WORKLOADS + ["calls.cc"],
    copts = ["-fsized-deallocation"],
    tags = NO_SANITIZERS,
    deps = DEPS,
)

cc_binary(
    name = "on_fbf",
    srcs = WORKLOADS,
    local_defines = ["FBF_BENCH_INLINE"],
    tags = NO_SANITIZERS,
    deps = DEPS + ["//bench/common:fbf_heap"],
)

cc_binary(
    name = "on_scalable",
    srcs = ["tbb_containers.cc"],
    local_defines = ["FBF_BENCH_SCALABLE"],
    tags = NO_SANITIZERS,
    deps = DEPS + ["//bench/common:tbb_heap"],
)

# With the allocators that the containers have by default.
cc_binary(
    name = "on_defaults",
    srcs = ["tbb_containers.cc"],
    local_defines = ["FBF_BENCH_DEFAULTS"],
    tags = NO_SANITIZERS,
    deps = DEPS,
)

cc_binary(
    name = "libwitness.so",
    srcs = [
        "witness.cc",
        "//bench/common:resident.h",
    ],
    linkopts = ["-ldl"],
    linkshared = True,
    tags = NO_SANITIZERS,
)
