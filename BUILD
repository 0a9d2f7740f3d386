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

# Threads call back into a shared object as they exit, so it is never unloaded.
[
    cc_binary(
        name = name,
        linkopts = [
            "-Wl,-soname," + name,
            "-Wl,-z,nodelete",
            # Drops the C++ runtime, which the toolchain names, where nothing uses it.
            "-Wl,--as-needed",
            "-Wl,--version-script=$(location %s)" % exports,
        ],
        linkshared = True,
        visibility = ["//visibility:public"],
        deps = [
            exports,
            library,
        ],
    )
    for name, library, exports in [
        ("libfbf.so", ":fbf", "//lib/api:exports.lds"),
        ("libfbf_malloc.so", ":malloc", "//lib/malloc:exports.lds"),
        ("libfbf_malloc_c.so", "//lib/malloc:malloc_c", "//lib/malloc:exports.lds"),
    ]
]

# A test holds fbf to its list of system calls.
exports_files(
    ["docs/malloc.md"],
    visibility = ["//lib/malloc/test:__pkg__"],
)
