load("//lib:defs.bzl", "fbf_layer", "fbf_test")

# Giving pages back.
fbf_layer(
    name = "sweep",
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
    name = "sweep_test",
    tags = ["cross"],
    deps = [
        ":sweep",
    ],
)

fbf_test(
    name = "controller_test",
    deps = [
        ":sweep",
        "@abseil-cpp//absl/random:distributions",
    ],
)
