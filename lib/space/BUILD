load("//lib:defs.bzl", "fbf_layer")

# Address space: which granules are whose.
fbf_layer(
    name = "space",
    visibility = ["//:library"],
    deps = [
        "//include:internal",
        "//lib/bitmap",
        "//lib/os",
    ],
)
