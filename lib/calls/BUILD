load("//lib:defs.bzl", "fbf_layer")

# The complete calls that the API makes.
fbf_layer(
    name = "calls",
    visibility = ["//:library"],
    deps = [
        "//lib/blocks",
        "//lib/heap",
        "//lib/move",
        "//lib/os",
        "//lib/sweep",
        "//lib/unwind",
        "//lib/watch",
    ],
)
