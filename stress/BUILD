load("@rules_cc//cc:defs.bzl", "cc_binary", "cc_library", "cc_test")
load("@rules_shell//shell:sh_test.bzl", "sh_test")
load("//lib:defs.bzl", "fbf_test")
load(":defs.bzl", "MEASURES_THE_PROCESS", "TESTS_THE_LINKING")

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
        "worker.cc",
        "worker_arenas.cc",
    ],
    hdrs = [
        "dice.h",
        "exchange.h",
        "worker.h",
    ],
    deps = [
        ":block",
        "//include:fbf",
    ],
)

# Apart from the worker, since Abseil is not installed for the emulated machines.
cc_library(
    name = "seeded_dice",
    srcs = ["dice.cc"],
    deps = [
        ":worker",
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
        "//lib/inspect",
        "//lib/os",
    ],
)

cc_library(
    name = "slow_calls",
    hdrs = ["slow_calls.h"],
    deps = ["//:fbf"],
)

cc_library(
    name = "purge_thread",
    hdrs = ["purge_thread.h"],
)

cc_library(
    name = "fake_clock",
    srcs = ["fake_clock.cc"],
    hdrs = ["fake_clock.h"],
    linkopts = ["-ldl"],
    alwayslink = True,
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
        ":pool_stress",
        ":seeded_dice",
        ":threads",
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

cc_library(
    name = "cycles_main",
    srcs = [
        "cycles.cc",
        "motif.cc",
        "motif.h",
    ],
    tags = MEASURES_THE_PROCESS,
    deps = [
        ":block",
        ":fake_clock",
        ":seeded_dice",
        ":threads",
        ":worker",
        "//:fbf",
        "@abseil-cpp//absl/flags:flag",
        "@abseil-cpp//absl/flags:parse",
        "@abseil-cpp//absl/flags:usage",
        "@abseil-cpp//absl/random",
        "@abseil-cpp//absl/strings:str_format",
    ],
)

cc_binary(
    name = "cycles",
    tags = MEASURES_THE_PROCESS,
    deps = [":cycles_main"],
)

cc_test(
    name = "cycles_test",
    size = "medium",
    args = [
        "--seed=1",
        "--cycles=60",
        "--skip_waits",
    ],
    tags = MEASURES_THE_PROCESS,
    deps = [":cycles_main"],
)

cc_test(
    name = "compaction_test",
    size = "small",
    srcs = [
        "containers_test.cc",
        "relocation_test.cc",
    ],
    tags = ["libcxx"],
    deps = [
        ":audit",
        ":block",
        ":fresh_process",
        ":threads",
        "//:fbf",
        "//lib/trees",
        "@googletest//:gtest_main",
    ],
)

fbf_test(
    name = "checks_test",
    tags = ["cross"],
    deps = [
        ":audit",
        ":block",
        ":fresh_process",
        ":threads",
        "//:fbf",
        "//lib/blocks",
        "//lib/inspect",
        "//lib/large",
        "//lib/pages",
        "//lib/space",
        "//lib/trees",
    ],
)

fbf_test(
    name = "misuse_test",
    timeout = "moderate",
    tags = ["cross"],
    deps = [
        ":audit",
        ":block",
        ":threads",
        "//:fbf",
        "//lib/os",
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
        "library_code.cc",
        "library_code.h",
        "//:libfbf.so",
    ],
    # ThreadSanitizer holds a signal back until the thread calls into libc.
    tags = ["no_tsan"],
    deps = [
        ":block",
        ":fake_clock",
        ":seeded_dice",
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
    tags = TESTS_THE_LINKING,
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
    tags = TESTS_THE_LINKING,
)

cc_test(
    name = "faults_test",
    size = "medium",
    srcs = [
        "faults.cc",
        "faults.h",
        "faults_test.cc",
    ],
    linkopts = [
        "-Wl,--wrap=mmap,--wrap=madvise,--wrap=mremap,--wrap=munmap",
        "-Wl,--wrap=getrusage,--wrap=mprotect,--wrap=syscall",
    ],
    tags = MEASURES_THE_PROCESS,
    deps = [
        ":audit",
        ":block",
        ":fresh_process",
        ":threads",
        "//:fbf",
        "//lib/large",
        "//lib/pages",
        "//lib/space",
        "//lib/trees",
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

fbf_test(
    name = "pool_stress_test",
    deps = [":pool_stress"],
)

config_setting(
    name = "asan",
    values = {"platform_suffix": "asan"},
)

# Only Clang has libFuzzer. Its threads take turns, so ThreadSanitizer would have nothing to check.
cc_test(
    name = "fuzz_test",
    size = "medium",
    srcs = ["api_fuzzer.cc"] + select({
        ":asan": [],
        "//conditions:default": ["fuzz_replay.cc"],
    }),
    args = select({
        ":asan": [
            "-seed=1",
            "-runs=1000",
            "-max_len=1024",
            "-len_control=0",
        ],
        "//conditions:default": [],
    }),
    linkopts = select({
        ":asan": ["-fsanitize=fuzzer"],
        "//conditions:default": [],
    }),
    tags = [
        "cross",
        "no_tsan",
    ],
    deps = [
        ":audit",
        ":block",
        ":threads",
        ":worker",
        "//:fbf",
    ],
)
