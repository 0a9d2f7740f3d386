load("//lib:defs.bzl", "fbf_layer")

# Blocks that are too large for a slot.
fbf_layer(
    name = "large",
    visibility = ["//:library"],
    deps = [
        "//include:internal",
        "//lib/os",
        "//lib/pages",
        "//lib/space",
    ],
)
