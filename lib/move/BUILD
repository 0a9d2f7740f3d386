load("//lib:defs.bzl", "fbf_layer", "fbf_test")

# Moving blocks.
fbf_layer(
    name = "move",
    visibility = ["//:library"],
    deps = [
        "//include:internal",
        "//lib/blocks",
        "//lib/heap",
        "//lib/os",
        "//lib/pages",
        "//lib/space",
        "//lib/trees",
    ],
)

fbf_test(
    name = "sparseness_test",
    tags = ["cross"],
    deps = [
        ":move",
    ],
)
