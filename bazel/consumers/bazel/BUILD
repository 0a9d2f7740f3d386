load("@rules_cc//cc:defs.bzl", "cc_binary", "cc_test")

cc_binary(
    name = "hello",
    srcs = ["hello.cc"],
    deps = ["@fbf"],
)

# Unlike a cc_binary, a cc_test links what it can dynamically.
cc_test(
    name = "hello_test",
    srcs = ["hello.cc"],
    deps = ["@fbf"],
)

cc_binary(
    name = "owner",
    srcs = ["owner.cc"],
    deps = ["@fbf"],
)

cc_binary(
    name = "owner_replaced",
    srcs = ["owner.cc"],
    malloc = "@fbf//:malloc",
    deps = ["@fbf"],
)

cc_binary(
    name = "unaware",
    srcs = ["unaware.cc"],
)

cc_binary(
    name = "unaware_replaced",
    srcs = ["unaware.cc"],
    malloc = "@fbf//:malloc",
)

cc_binary(
    name = "unaware_static",
    srcs = ["unaware.cc"],
    features = ["fully_static_link"],
    malloc = "@fbf//:malloc",
)

cc_binary(
    name = "containers",
    srcs = ["containers.cc"],
    tags = ["manual"],
    deps = [
        "@fbf//:absl",
        "@fbf//:tbb",
    ],
)

cc_binary(
    name = "switched",
    srcs = ["switched.c"],
    deps = [
        "@fbf//:jemalloc",
        "@fbf//:tbbmalloc",
    ],
)
