load("//lib:defs.bzl", "fbf_layer")

# The complete calls that the API makes.
fbf_layer(
    name = "calls",
    visibility = ["//:library"],
    deps = [
        "//include:fbf",
        "//lib/arena",
        "//lib/blocks",
        "//lib/heap",
        "//lib/inspect",
        "//lib/move",
        "//lib/os",
        "//lib/sweep",
        "//lib/unwind",
        "//lib/watch",
    ],
)
