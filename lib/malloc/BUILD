load("//lib:defs.bzl", "fbf_layer")

exports_files(["exports.lds"])

DEPS = [
    "//include:fbf",
    "//lib/api",
    "//lib/os",
    "//lib/unwind",
    "//lib/watch",
]

# Replaces malloc, and needs no C++ runtime.
fbf_layer(
    name = "malloc_c",
    srcs = glob(
        ["*.cc"],
        exclude = ["*new*.cc"],
    ),
    # The compiler must not turn one of these functions into a call to another.
    copts = ["-fno-builtin"],
    linkopts = [
        "-Wl,--export-dynamic-symbol=fbf_replacement_backend_v1",
        "-Wl,--export-dynamic-symbol=fbf_replacement_extension_v1",
    ],
    visibility = ["//:__pkg__"],
    deps = DEPS,
)

# The forms of operator new that go with either of the next two.
fbf_layer(
    name = "new_forms",
    srcs = [
        "gperftools_new.cc",
        "new_forms.cc",
    ],
    hdrs = [],
    copts = [
        "-fno-builtin",
        "-fsized-deallocation",
    ],
    deps = DEPS + [":malloc_c"],
)

# For the shared object that needs no C++ runtime.
fbf_layer(
    name = "c_only",
    srcs = glob(["c_only/*.cc"]),
    hdrs = glob(["c_only/*.h"]),
    copts = [
        "-fno-builtin",
    ],
    visibility = ["//:__pkg__"],
    deps = DEPS + [
        ":malloc_c",
        ":new_forms",
        "//include:internal",
    ],
)

# Replaces operator new too.
fbf_layer(
    name = "malloc",
    srcs = ["new.cc"],
    hdrs = [],
    # operator new throws even in a program that does not.
    copts = [
        "-fno-builtin",
        "-fexceptions",
        "-fsized-deallocation",
    ],
    throws = True,
    visibility = ["//:__pkg__"],
    deps = DEPS + [
        ":malloc_c",
        ":new_forms",
    ],
)
