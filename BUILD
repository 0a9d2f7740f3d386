load("@rules_cc//cc:defs.bzl", "cc_binary", "cc_library")

# The packages that make up the library, and those that test its insides.
package_group(
    name = "library",
    packages = [
        "//",
        "//lib/...",
        "//stress/...",
    ],
)

cc_library(
    name = "fbf",
    hdrs = ["//include:headers"],
    visibility = ["//visibility:public"],
    deps = [
        "//include:fbf",
        "//lib/api",
        "//lib/api:memory_resource",
        "//lib/pool",
    ],
)

cc_library(
    name = "tbb",
    hdrs = [
        "//include:fbf/tbb.h",
        "//include:headers",
    ],
    visibility = ["//visibility:public"],
    deps = [
        ":fbf",
        "@onetbb//:tbb",
    ],
)

cc_library(
    name = "absl",
    hdrs = [
        "//include:fbf/absl.h",
        "//include:headers",
    ],
    visibility = ["//visibility:public"],
    deps = [
        ":fbf",
        "@abseil-cpp//absl/container:btree",
        "@abseil-cpp//absl/container:flat_hash_map",
        "@abseil-cpp//absl/container:flat_hash_set",
        "@abseil-cpp//absl/container:node_hash_map",
        "@abseil-cpp//absl/container:node_hash_set",
    ],
)

cc_library(
    name = "malloc",
    hdrs = ["//include:headers"],
    visibility = ["//visibility:public"],
    deps = [
        ":fbf",
        "//lib/malloc",
    ],
)

# Each has the name of the library that the loader should take it for.
STAND_INS = {
    "libfbf_jemalloc.so": "libjemalloc.so.2",
    "libfbf_tbbmalloc.so": "libtbbmalloc.so.2",
}

# Threads call back into a shared object as they exit, so it is never unloaded.
[
    cc_binary(
        name = name,
        linkopts = [
            "-Wl,-soname," + STAND_INS.get(name, name),
            "-Wl,-z,nodelete",
            # Drops the C++ runtime, which the toolchain names, where nothing uses it.
            "-Wl,--as-needed",
            "-Wl,--version-script=$(location %s)" % exports,
        ],
        linkshared = True,
        visibility = ["//visibility:public"],
        deps = [exports] + libraries,
    )
    for name, libraries, exports in [
        (
            "libfbf.so",
            [":fbf"],
            "//lib/api:exports.lds",
        ),
        (
            "libfbf_malloc.so",
            [":malloc"],
            "//lib/malloc:exports.lds",
        ),
        (
            "libfbf_malloc_c.so",
            ["//lib/malloc:c_only"],
            "//lib/malloc:exports.lds",
        ),
        (
            "libfbf_tbbmalloc.so",
            ["//lib/stand_in:tbbmalloc"],
            "//lib/api:exports.lds",
        ),
        (
            "libfbf_jemalloc.so",
            [
                ":malloc",
                "//lib/stand_in:jemalloc",
            ],
            "//lib/malloc:exports.lds",
        ),
    ]
]

# A program that links one looks for a file of that name.
[
    (
        genrule(
            name = peer + "_by_its_name",
            srcs = ["libfbf_%s.so" % peer],
            outs = ["stand_in/%s/lib%s.so.2" % (peer, peer)],
            cmd = "cp $< $@",
            visibility = ["//visibility:public"],
        ),
        cc_library(
            name = peer,
            srcs = [peer + "_by_its_name"],
            linkstatic = True,
            visibility = ["//visibility:public"],
            deps = ["//include:fbf"],
        ),
    )
    for peer in [
        "jemalloc",
        "tbbmalloc",
    ]
]

# Tests hold fbf to its list of system calls, and run the commands for switching.
exports_files(
    [
        "docs/malloc.md",
        "docs/switching.md",
    ],
    visibility = ["//lib:__subpackages__"],
)
