load("//lib:defs.bzl", "fbf_layer", "fbf_test")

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

fbf_test(
    name = "space_test",
    tags = ["cross"],
    deps = [":space"],
)
