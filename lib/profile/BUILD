load("//lib:defs.bzl", "fbf_layer")

# The sampling heap profiler.
fbf_layer(
    name = "profile",
    visibility = ["//:library"],
    deps = [
        "//include:internal",
        "//lib/inspect",
        "//lib/os",
        "//lib/unwind",
    ],
)
