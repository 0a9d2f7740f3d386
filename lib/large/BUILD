load("//lib:defs.bzl", "fbf_layer", "fbf_test")

# Blocks that are too large for a slot.
fbf_layer(
    name = "large",
    visibility = ["//:library"],
    deps = [
        "//include:internal",
        "//lib/os",
        "//lib/pages",
        "//lib/space",
    ],
)

fbf_test(
    name = "mappings_test",
    linkopts = ["-Wl,--wrap=munmap"],
    tags = ["cross"],
    deps = [":large"],
)
