load("@rules_cc//cc:defs.bzl", "cc_binary", "cc_library", "cc_test")
load("//lib:defs.bzl", "fbf_test")
load(":defs.bzl", "GCC_ONLY")

package(default_visibility = ["//stress:__subpackages__"])

# These two need only fbf's headers, so that a test can choose which library to link.
cc_library(
    name = "block",
    srcs = [
        "block.cc",
        "process.cc",
    ],
    hdrs = [
        "block.h",
        "process.h",
    ],
    deps = ["//include:fbf"],
)

cc_library(
    name = "worker",
    srcs = [
        "dice.cc",
        "worker.cc",
    ],
    hdrs = [
        "dice.h",
        "exchange.h",
        "worker.h",
    ],
    deps = [
        ":block",
        "//include:fbf",
        "@abseil-cpp//absl/random:distributions",
    ],
)

cc_library(
    name = "audit",
    srcs = ["audit.cc"],
    hdrs = ["audit.h"],
    deps = [
        ":block",
        "//:fbf",
        "//lib/heap",
    ],
)

cc_library(
    name = "threads",
    hdrs = ["threads.h"],
    linkopts = ["-pthread"],
)

cc_library(
    name = "fresh_process",
    testonly = True,
    hdrs = ["fresh_process.h"],
    deps = ["@googletest//:gtest"],
)

cc_library(
    name = "soak_main",
    srcs = [
        "crew.cc",
        "crew.h",
        "soak.cc",
    ],
    deps = [
        ":audit",
        ":block",
        ":worker",
        "//:fbf",
        "@abseil-cpp//absl/flags:flag",
        "@abseil-cpp//absl/flags:parse",
        "@abseil-cpp//absl/flags:usage",
        "@abseil-cpp//absl/random",
        "@abseil-cpp//absl/strings",
        "@abseil-cpp//absl/strings:str_format",
        "@abseil-cpp//absl/time",
    ],
)

cc_binary(
    name = "soak",
    deps = [":soak_main"],
)

cc_test(
    name = "stress_test",
    size = "small",
    args = [
        "--seed=1",
        "--threads=2,16",
        "--operations=4e5",
        "--nocheck_memory",
    ],
    deps = [":soak_main"],
)

fbf_test(
    name = "checks_test",
    tags = GCC_ONLY,
    deps = [
        ":audit",
        ":block",
        ":fresh_process",
        ":threads",
        "//:fbf",
        "//lib/heap",
        "//lib/space",
    ],
)

fbf_test(
    name = "misuse_test",
    tags = GCC_ONLY,
    deps = [
        ":audit",
        ":block",
        ":threads",
        "//:fbf",
    ],
)

# It links the shared object, so that an address tells the library's code from the test's.
cc_test(
    name = "frozen_test",
    size = "medium",
    srcs = [
        "freezer.cc",
        "freezer.h",
        "frozen_test.cc",
        "//:libfbf.so",
    ],
    tags = GCC_ONLY,
    deps = [
        ":block",
        ":threads",
        ":worker",
        "//include:fbf",
        "@googletest//:gtest_main",
    ],
)

cc_binary(
    name = "liblocking.so",
    srcs = ["locking_library.cc"],
    linkshared = True,
    tags = GCC_ONLY,
)

LIBRARIES = [
    ":liblocking.so",
    "//:libfbf.so",
    "//:libfbf_malloc.so",
]

sh_test(
    name = "imports_test",
    size = "small",
    srcs = ["imports_test.sh"],
    args = ["$(location %s)" % library for library in LIBRARIES],
    data = LIBRARIES,
    tags = GCC_ONLY,
)

cc_test(
    name = "faults_test",
    size = "medium",
    srcs = [
        "faults.cc",
        "faults.h",
        "faults_test.cc",
    ],
    linkopts = ["-Wl,--wrap=mmap,--wrap=madvise,--wrap=mremap,--wrap=munmap,--wrap=mincore"],
    tags = GCC_ONLY,
    deps = [
        ":audit",
        ":block",
        ":fresh_process",
        ":threads",
        "//:fbf",
        "//lib/space",
        "@googletest//:gtest_main",
    ],
)

cc_library(
    name = "pool_stress",
    srcs = ["pool_stress.cc"],
    hdrs = ["pool_stress.h"],
    deps = [
        "//lib/pool",
        "@abseil-cpp//absl/random:distributions",
        "@abseil-cpp//absl/strings:str_format",
    ],
)

cc_test(
    name = "pool_stress_test",
    size = "small",
    srcs = ["pool_stress_test.cc"],
    deps = [
        ":pool_stress",
        "@googletest//:gtest_main",
    ],
)
