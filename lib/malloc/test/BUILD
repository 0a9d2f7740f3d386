# The replacement and the shared objects, in each way that a program can get them. Most of
# it is not for sanitizers, which have a malloc of their own.

load("@rules_cc//cc:defs.bzl", "cc_binary", "cc_library", "cc_test")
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
            ["cross"],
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

cc_library(
    name = "libfbf",
    srcs = ["//:libfbf.so"],
    tags = NO_SANITIZERS,
    deps = ["//include:fbf"],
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
        data = data + ["//:libfbf_malloc.so"],
        tags = NO_SANITIZERS,
    )
    for name, data in {
        "exports_test": [
            "api_exports.txt",
            "malloc_exports.txt",
            "//:libfbf.so",
        ],
        "one_heap_test": HOSTS.keys() + PLUGINS.keys() + [":glibc_test"],
        "programs_test": [],
    }.items()
]
