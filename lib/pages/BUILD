load("//lib:defs.bzl", "fbf_layer")

# Pages: what is resident, and when it goes back.
fbf_layer(
    name = "pages",
    visibility = ["//:library"],
    deps = [
        "//include:internal",
        "//lib/bitmap",
        "//lib/os",
        "//lib/space",
    ],
)
