load("//lib:defs.bzl", "fbf_layer", "fbf_test")

# The sampling heap profiler, and the picture of the heap's pages.
fbf_layer(
    name = "profile",
    # GCC leaves the index of the unwind tables out of a static program.
    linkopts = ["-Wl,--eh-frame-hdr"],
    visibility = ["//:library"],
    deps = [
        "//include:internal",
        "//lib/large",
        "//lib/os",
        "//lib/space",
        "//lib/trees",
    ],
)

fbf_test(
    name = "heap_map_test",
    deps = [
        ":profile",
        "//:fbf",
        "//lib/os",
    ],
)
