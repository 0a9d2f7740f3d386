load("//lib:defs.bzl", "fbf_layer", "fbf_test")

# The global pool of trees, and frees across threads.
fbf_layer(
    name = "trees",
    visibility = ["//:library"],
    deps = [
        "//include:internal",
        "//lib/bitmap",
        "//lib/os",
        "//lib/pages",
        "//lib/space",
    ],
)

fbf_test(
    name = "trees_test",
    tags = ["cross"],
    deps = [":trees"],
)
