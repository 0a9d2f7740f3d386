load("//lib:defs.bzl", "fbf_layer", "fbf_test")

# Pages: what is resident, and when it goes back.
fbf_layer(
    name = "pages",
    visibility = ["//:library"],
    deps = [
        "//include:internal",
        "//lib/os",
        "//lib/space",
    ],
)

fbf_test(
    name = "policy_test",
    deps = [":pages"],
)

fbf_test(
    name = "purge_test",
    linkopts = ["-Wl,--wrap=madvise"],
    tags = ["cross"],
    deps = [":pages"],
)
