load("//lib:defs.bzl", "fbf_layer", "fbf_test")

# The address space, and the global pool of granules and trees.
fbf_layer(
    name = "space",
    visibility = [
        "//lib/api:__pkg__",
        "//lib/heap:__pkg__",
        "//stress:__subpackages__",
    ],
    deps = [
        "//include:internal",
        "//lib/bitmap",
        "//lib/os",
    ],
)

fbf_test(
    name = "runs_test",
    tags = ["cross"],
    deps = [":space"],
)
