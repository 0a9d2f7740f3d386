load("@rules_cc//cc:defs.bzl", "cc_test")
load("//lib:defs.bzl", "NO_SANITIZERS", "fbf_layer", "fbf_test")

exports_files(["exports.lds"])

# The public functions, for C++ and for C.
fbf_layer(
    name = "api",
    srcs = glob(
        ["*.cc"],
        exclude = [
            "*_test.cc",
            "memory_resource.cc",
        ],
    ),
    # See backend.h. Code that is not position-independent would take the replacement for absent.
    copts = ["-fPIC"],
    linkopts = [
        "-Wl,--export-dynamic-symbol=fbf_backend_v1",
        "-Wl,--export-dynamic-symbol=fbf_extension_v1",
    ],
    visibility = [
        "//:__pkg__",
        "//lib/malloc:__pkg__",
        "//lib/stand_in:__pkg__",
    ],
    deps = [
        "//include:fbf",
        "//lib/blocks",
        "//lib/calls",
        "//lib/heap",
        "//lib/inspect",
        "//lib/move",
        "//lib/os",
        "//lib/pages",
        "//lib/profile",
        "//lib/space",
        "//lib/sweep",
        "//lib/unwind",
        "//lib/watch",
    ],
)

# Apart, because it needs the C++ runtime.
fbf_layer(
    name = "memory_resource",
    srcs = ["memory_resource.cc"],
    hdrs = [],
    # As above.
    copts = ["-fPIC"],
    throws = True,
    visibility = ["//:__pkg__"],
    deps = [
        ":api",
        "//include:fbf",
        "//lib/unwind",
    ],
)

[
    fbf_test(
        name = name,
        tags = ["cross"] + (["libcxx"] if name in ("allocator_test", "arena_test") else []),
        deps = [
            "//:fbf",
            "//lib/inspect",
        ],
    )
    for name in [
        "allocator_test",
        "arena_test",
        "fbf_test",
        "order_test",
        "purge_test",
    ]
]

fbf_test(
    name = "tbb_test",
    tags = ["libcxx"],
    deps = ["//:tbb"],
)

fbf_test(
    name = "absl_test",
    deps = ["//:absl"],
)

cc_test(
    name = "c_api_test",
    size = "small",
    srcs = ["c_api_test.c"],
    copts = ["-std=c11"],
    tags = ["cross"],
    deps = ["//:fbf"],
)

fbf_test(
    name = "options_test",
    tags = NO_SANITIZERS,
    deps = [
        "//:fbf",
        "//lib/os",
    ],
)

# bazel/consumers/sanitizers_test.sh runs it on a library built without the sanitizers.
fbf_test(
    name = "sanitizers_test",
    deps = [
        "//:fbf",
        "//lib/os",
    ],
)
