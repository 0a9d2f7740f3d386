load("//lib:defs.bzl", "fbf_layer", "fbf_test")

# The thread heaps.
fbf_layer(
    name = "heap",
    visibility = [
        "//lib/api:__pkg__",
        "//stress:__subpackages__",
    ],
    deps = [
        "//include:internal",
        "//lib/large",
        "//lib/os",
        "//lib/pages",
        "//lib/space",
        "//lib/trees",
    ],
)

fbf_test(
    name = "tree_set_test",
    tags = ["cross"],
    deps = [":heap"],
)
