load("//lib:defs.bzl", "fbf_layer", "fbf_test")

# Trees of bits. Knows nothing of threads or the OS.
fbf_layer(
    name = "bitmap",
    visibility = ["//:library"],
    deps = ["//include:internal"],
)

fbf_test(
    name = "bit_tree_test",
    tags = ["cross"],
    deps = [":bitmap"],
)
