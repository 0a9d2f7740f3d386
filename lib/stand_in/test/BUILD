# Programs that were built for tbbmalloc, jemalloc and gperftools. The sanitizers have a malloc of
# their own.

load("@rules_cc//cc:defs.bzl", "cc_binary", "cc_library")
load("@rules_shell//shell:sh_test.bzl", "sh_test")
load("//lib:defs.bzl", "NO_SANITIZERS")

LIBRARIES = {
    "allocx_test": ["-ljemalloc"],
    "gperftools_test": ["-l:libtcmalloc_minimal.so.4"],
    "mallctl_test": ["-ljemalloc"],
    "scalable_test": ["-ltbbmalloc"],
}

LINKED = {
    "mallctl_test": "//:jemalloc",
    "scalable_test": "//:tbbmalloc",
}

[
    (
        cc_library(
            name = name + "_code",
            testonly = True,
            srcs = [
                name + ".cc",
                "on_fbf.h",
            ],
            copts = ["-fno-builtin"],
            linkopts = ["-ldl"],
            tags = NO_SANITIZERS,
            deps = [
                "@googletest//:gtest_main",
                "@onetbb//:tbb",
            ],
            alwayslink = True,
        ),
        cc_binary(
            name = name,
            testonly = True,
            linkopts = linkopts,
            tags = NO_SANITIZERS,
            deps = [name + "_code"],
        ),
    )
    for name, linkopts in LIBRARIES.items()
]

[
    cc_binary(
        name = "linked_" + name,
        testonly = True,
        tags = NO_SANITIZERS,
        deps = [
            name + "_code",
            stand_in,
        ],
    )
    for name, stand_in in LINKED.items()
]

cc_binary(
    name = "unaware_plugin.so",
    srcs = ["unaware_plugin.cc"],
    linkshared = True,
    tags = NO_SANITIZERS,
)

cc_binary(
    name = "forwarding",
    srcs = ["forwarding.cc"],
    copts = ["-fno-builtin"],
    linkopts = LIBRARIES["gperftools_test"] + LIBRARIES["allocx_test"],
    tags = NO_SANITIZERS,
)

cc_binary(
    name = "nothrow_plugin.so",
    srcs = ["nothrow_plugin.c"],
    linkopts = [
        "-ldl",
        "-Wl,--as-needed",
    ],
    linkshared = True,
    tags = NO_SANITIZERS,
)

STAND_INS = [
    "//:libfbf_jemalloc.so",
    "//:libfbf_tbbmalloc.so",
]

sh_test(
    name = "switching_test",
    size = "small",
    srcs = ["switching_test.sh"],
    data = STAND_INS + LIBRARIES.keys() + ["linked_" + name for name in LINKED] + [
        ":forwarding",
        ":nothrow_plugin.so",
        ":unaware_plugin.so",
        "//:docs/switching.md",
        "//:libfbf_malloc.so",
        "//:libfbf_malloc_c.so",
        "//lib/malloc/test:loader",
    ],
    tags = NO_SANITIZERS,
)

sh_test(
    name = "programs_test",
    size = "small",
    srcs = ["programs_test.sh"],
    data = STAND_INS,
    tags = NO_SANITIZERS,
)
