load("//lib:defs.bzl", "fbf_layer")

exports_files(["exports.lds"])

# Replaces malloc and operator new.
fbf_layer(
    name = "malloc",
    # The compiler must not turn one of these functions into a call to another,
    # and operator new throws even in a program that does not.
    copts = [
        "-fno-builtin",
        "-fexceptions",
        "-fsized-deallocation",
    ],
    linkopts = [
        "-Wl,--export-dynamic-symbol=fbf_replacement_backend_v1",
        "-Wl,--export-dynamic-symbol=fbf_replacement_extension_v1",
    ],
    visibility = ["//:__pkg__"],
    deps = [
        "//include:fbf",
        "//lib/api",
        "//lib/os",
    ],
)
