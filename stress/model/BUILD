load("@rules_cc//cc:defs.bzl", "cc_library", "cc_test")
load("//lib:defs.bzl", "NO_SANITIZERS")

# The calls that checker/kernel.cc takes over.
KERNEL_CALLS = [
    "clock_gettime",
    "getpagesize",
    "madvise",
    "mincore",
    "mmap",
    "mremap",
    "munmap",
    "pthread_key_create",
    "pthread_key_delete",
    "pthread_setspecific",
]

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
    ) + [
        "//lib/api:api_sources",
        "//lib/bitmap:bitmap_sources",
        "//lib/heap:heap_sources",
        "//lib/large:large_sources",
        "//lib/os:os_sources",
        "//lib/pages:pages_sources",
        "//lib/pool:pool_sources",
        "//lib/space:space_sources",
        "//lib/trees:trees_sources",
        "//lib/watch:watch_sources",
    ],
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
