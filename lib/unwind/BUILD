load("//lib:defs.bzl", "fbf_layer", "fbf_test")

# Call stacks, from the unwind tables.
fbf_layer(
    name = "unwind",
    # GCC leaves the index of the unwind tables out of a static program.
    linkopts = ["-Wl,--eh-frame-hdr"],
    visibility = ["//:library"],
    deps = [
        "//include:internal",
        "//lib/os",
    ],
)

fbf_test(
    name = "stack_test",
    tags = ["cross"],
    deps = [
        ":unwind",
    ],
)
