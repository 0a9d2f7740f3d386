load("//lib:defs.bzl", "fbf_layer", "fbf_test")

# A thread's heap.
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

fbf_test(
    name = "heap_test",
    tags = ["cross"],
    deps = [
        ":heap",
    ],
)
