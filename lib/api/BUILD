load("//lib:defs.bzl", "fbf_layer", "fbf_test")

exports_files(["exports.lds"])

# The public functions, for C++ and for C.
fbf_layer(
    name = "api",
    visibility = [
        "//:__pkg__",
        "//lib/malloc:__pkg__",
    ],
    deps = [
        "//include:fbf",
        "//lib/heap",
        "//lib/os",
        "//lib/space",
    ],
)

[
    fbf_test(
        name = name,
        tags = ["cross"],
        deps = [
            "//:fbf",
            "//lib/heap",
        ],
    )
    for name in [
        "allocator_test",
        "fbf_test",
        "order_test",
        "purge_test",
    ]
]

fbf_test(
    name = "tbb_test",
    deps = ["//:tbb"],
)
