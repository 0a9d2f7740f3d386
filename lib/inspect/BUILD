load("//lib:defs.bzl", "NO_SANITIZERS", "fbf_layer", "fbf_test")

# Looking at the heap.
fbf_layer(
    name = "inspect",
    visibility = ["//:library"],
    deps = [
        "//include:fbf",
        "//include:internal",
        "//lib/heap",
        "//lib/large",
        "//lib/os",
        "//lib/pages",
        "//lib/space",
        "//lib/trees",
    ],
)

fbf_test(
    name = "heap_map_test",
    deps = [
        ":inspect",
        "//:fbf",
        "//lib/os",
    ],
)

fbf_test(
    name = "estimate_test",
    tags = NO_SANITIZERS,
    deps = [
        ":inspect",
        "//:fbf",
    ],
)
