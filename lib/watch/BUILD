load("//lib:defs.bzl", "fbf_layer")

# What the debugging tools and the profiler are told.
fbf_layer(
    name = "watch",
    # Code that is not position-independent would take heaptrack for absent.
    copts = ["-fPIC"],
    visibility = ["//:library"],
    deps = [
        "//include:internal",
        "//lib/blocks",
        "//lib/heap",
        "//lib/os",
        "//lib/profile",
        "//lib/space",
    ],
)
