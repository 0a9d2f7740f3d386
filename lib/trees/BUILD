load("//lib:defs.bzl", "fbf_layer")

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
