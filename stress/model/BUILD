load("@rules_cc//cc:defs.bzl", "cc_library", "cc_test")
load("@rules_shell//shell:sh_test.bzl", "sh_test")
load("//lib:defs.bzl", "NO_SANITIZERS")

# The calls that the checker takes over.
KERNEL_CALLS = [
    "getauxval",
    "getpagesize",
    "getrlimit",
    "getrusage",
    "madvise",
    "mmap",
    "mprotect",
    "mremap",
    "munmap",
    "pthread_create",
    "pthread_key_create",
    "pthread_key_delete",
    "pthread_setspecific",
    "syscall",
    "write",
]

filegroup(
    name = "library",
    srcs = [
        "//lib/api:api_sources_and_below",
        "//lib/api:memory_resource_sources_and_below",
        "//lib/pool:pool_sources_and_below",
    ],
)

# The library's own sources and the scenarios, compiled so that the checker sees every access.
cc_library(
    name = "scenarios",
    testonly = True,
    srcs = glob(
        [
            "*.cc",
            "*.h",
        ],
        exclude = ["*_test.cc"],
    ) + [":library"],
    copts = [
        "-O1",
        "-g1",
        "-UNDEBUG",
        "-fsanitize=thread",
        "--param=tsan-instrument-func-entry-exit=0",
        '-DFBF_ATOMIC_HEADER=\\"stress/model/checker/atomic.h\\"',
        "-I.",
    ] + ["-D%s=model_%s" % (call, call) for call in KERNEL_CALLS],
    linkstatic = True,
    tags = NO_SANITIZERS,
    deps = [
        "//include:fbf",
        "//include:internal",
        "//stress/model/checker",
    ],
    alwayslink = True,
)

cc_test(
    name = "model_test",
    size = "medium",
    srcs = ["model_test.cc"],
    tags = NO_SANITIZERS,
    deps = [
        ":scenarios",
        "//stress/model/checker",
        "@googletest//:gtest",
    ],
)

sh_test(
    name = "mutants_test",
    size = "small",
    srcs = ["mutants_test.sh"],
    data = [
        "mutants.toml",
        "mutate.py",
        ":library",
        "//include:headers",
    ],
    tags = NO_SANITIZERS,
)
