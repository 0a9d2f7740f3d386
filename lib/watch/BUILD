load("//lib:defs.bzl", "fbf_layer")

# The calls that the API makes, as the debugging tools and the profiler see them.
fbf_layer(
    name = "watch",
    # Code that is not position-independent would take heaptrack for absent.
    copts = ["-fPIC"],
    visibility = ["//:library"],
    deps = [
        "//include:internal",
        "//lib/heap",
        "//lib/os",
        "//lib/pages",
        "//lib/profile",
        "//lib/space",
    ],
)
