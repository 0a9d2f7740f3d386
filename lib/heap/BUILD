load("//lib:defs.bzl", "fbf_layer")

# The thread heaps, and the sweeps that give their pages back.
fbf_layer(
    name = "heap",
    visibility = ["//:library"],
    deps = [
        "//include:internal",
        "//lib/large",
        "//lib/os",
        "//lib/pages",
        "//lib/space",
        "//lib/trees",
    ],
)
