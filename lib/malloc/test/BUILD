# The replacement and the shared objects, in each way that a program can get them. Most of
# it is not for sanitizers, which have a malloc of their own.

load("@rules_cc//cc:defs.bzl", "cc_binary", "cc_library", "cc_test")
load("@rules_shell//shell:sh_test.bzl", "sh_test")
load("//lib:defs.bzl", "NO_SANITIZERS")

cc_library(
    name = "calls",
    testonly = True,
    srcs = ["calls_test.cc"],
    copts = [
        "-fno-builtin",
        "-fsized-deallocation",
    ],
    tags = NO_SANITIZERS,
    deps = [
        "//:fbf",
        "@googletest//:gtest_main",
    ],
    alwayslink = True,
)

# Also shows that linking //:fbf replaces nothing.
cc_test(
    name = "glibc_test",
    size = "small",
    tags = NO_SANITIZERS,
    deps = [":calls"],
)

[
    cc_test(
        name = name,
        size = "small",
        env = {"HEAP": "fbf"},
        features = features,
        malloc = "//:malloc",
        tags = NO_SANITIZERS + tags,
        deps = [":calls"],
    )
    for name, features, tags in [
        (
            "replaced_test",
            [],
            [
                "cross",
                "libcxx",
            ],
        ),
        (
            "replaced_static_test",
            ["fully_static_link"],
            [],
        ),
    ]
]

cc_test(
    name = "own_new_test",
    size = "small",
    srcs = ["own_new_test.cc"],
    copts = [
        "-fno-builtin",
        "-fsized-deallocation",
        "-Wno-sized-deallocation",
    ],
    malloc = "//:malloc",
    tags = NO_SANITIZERS,
)

cc_test(
    name = "sanitized_test",
    size = "small",
    srcs = ["sanitized_test.cc"],
    malloc = "//:malloc",
    deps = ["//lib/os"],
)

cc_test(
    name = "cancellation_test",
    size = "small",
    srcs = ["cancellation_test.cc"],
    copts = [
        "-fno-builtin",
        "-fno-exceptions",
    ],
    env = {"FBF_STATS": "1"},
    malloc = "//:malloc",
    tags = NO_SANITIZERS,
    deps = [
        "//:fbf",
        "@googletest//:gtest_main",
    ],
)

cc_library(
    name = "check",
    hdrs = ["check.h"],
)

cc_test(
    name = "system_calls_test",
    size = "small",
    srcs = ["system_calls_test.cc"],
    copts = ["-fno-builtin"],
    data = ["//:docs/malloc.md"],
    env = {
        "FBF_BACKGROUND_PURGE": "1",
        "FBF_STATS": "1",
    },
    # The test starts from a section that only an executable may have.
    linkstatic = True,
    malloc = "//:malloc",
    tags = NO_SANITIZERS,
    deps = [
        ":check",
        "//:fbf",
        "//lib/os",
    ],
)

# bazel/consumers/musl_test.sh runs it on musl.
cc_test(
    name = "threads_test",
    size = "small",
    srcs = ["threads_test.c"],
    copts = [
        "-fPIC",
        "-fno-builtin",
    ],
    malloc = "//:malloc",
    tags = NO_SANITIZERS,
    deps = [":check"],
)

WRAPPED = {
    "wrapped": {"srcs": ["wrapped.c"]},
    "wrapped_and_replaced": {"malloc": "//:malloc"},
    "wrapped_and_replaced_static": {
        "features": ["fully_static_link"],
        "malloc": "//:malloc",
    },
    "wrapped_by_itself": {},
    "wrapper.so": {
        "linkshared": True,
        "srcs": ["wrapper.c"],
    },
}

[
    cc_binary(
        name = name,
        srcs = options.get(
            "srcs",
            [
                "wrapped.c",
                "wrapper.c",
            ],
        ),
        # Without -fPIC the linker would settle the weak symbols before any preload.
        copts = [
            "-fPIC",
            "-fno-builtin",
        ],
        features = options.get("features", []),
        linkshared = options.get("linkshared", False),
        malloc = options.get("malloc"),
        tags = NO_SANITIZERS,
        deps = [":check"],
    )
    for name, options in WRAPPED.items()
]

cc_library(
    name = "libfbf",
    srcs = ["//:libfbf.so"],
    tags = NO_SANITIZERS,
    deps = ["//include:fbf"],
)

cc_binary(
    name = "loader",
    srcs = ["loader.c"],
    linkopts = [
        "-ldl",
        "-Wl,--as-needed",
    ],
    tags = NO_SANITIZERS,
    visibility = ["//lib/stand_in/test:__pkg__"],
)

HOSTS = {
    "embedding_host": ("//:fbf", []),
    "no_pie_host": (
        "//:fbf",
        ["-no-pie"],
    ),
    "replacing_host": ("//:malloc", []),
    "shared_host": (":libfbf", []),
}

PLUGINS = {
    "embedding_plugin.so": "//:fbf",
    "shared_plugin.so": ":libfbf",
}

[
    cc_binary(
        name = name,
        srcs = ["host.cc"],
        linkopts = ["-ldl"] + linkopts,
        tags = NO_SANITIZERS,
        deps = [library],
    )
    for name, (library, linkopts) in HOSTS.items()
]

[
    cc_binary(
        name = name,
        srcs = ["plugin.cc"],
        linkshared = True,
        tags = NO_SANITIZERS,
        deps = [library],
    )
    for name, library in PLUGINS.items()
]

[
    sh_test(
        name = name,
        size = "small",
        srcs = [name + ".sh"],
        data = data + [
            "//:libfbf_malloc.so",
            "//:libfbf_malloc_c.so",
        ],
        tags = NO_SANITIZERS,
    )
    for name, data in {
        "exports_test": [
            "api_exports.txt",
            "malloc_exports.txt",
            "//:libfbf.so",
            "//:libfbf_jemalloc.so",
            "//:libfbf_tbbmalloc.so",
        ],
        "one_heap_test": HOSTS.keys() + PLUGINS.keys() + [
            ":glibc_test",
            ":loader",
        ],
        "programs_test": [],
        "wrapper_test": WRAPPED.keys(),
    }.items()
]
