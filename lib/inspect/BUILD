load("//lib:defs.bzl", "fbf_layer", "fbf_test")

# Looking at the heap.
fbf_layer(
    name = "inspect",
    visibility = ["//:library"],
    deps = [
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
