load("//lib:defs.bzl", "fbf_layer")

# Opening, resetting and closing an arena.
fbf_layer(
    name = "arena",
    visibility = ["//:library"],
    deps = [
        "//lib/blocks",
        "//lib/heap",
        "//lib/inspect",
        "//lib/os",
        "//lib/space",
        "//lib/sweep",
        "//lib/trees",
    ],
)
