load("//lib:defs.bzl", "fbf_layer", "fbf_test")

# Blocks of any kind.
fbf_layer(
    name = "blocks",
    visibility = ["//:library"],
    deps = [
        "//include:internal",
        "//lib/heap",
        "//lib/inspect",
        "//lib/large",
        "//lib/os",
        "//lib/pages",
        "//lib/space",
        "//lib/sweep",
        "//lib/trees",
    ],
)

fbf_test(
    name = "blocks_test",
    tags = ["cross"],
    deps = [
        ":blocks",
    ],
)
