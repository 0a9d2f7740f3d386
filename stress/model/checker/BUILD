load("@rules_cc//cc:defs.bzl", "cc_library")
load("//lib:defs.bzl", "NO_SANITIZERS")

# Runs code under Relacy, on a fake kernel.
cc_library(
    name = "checker",
    testonly = True,
    srcs = glob(["*.cc"]),
    hdrs = glob(["*.h"]),
    # The fortified longjmp() refuses to switch between fibers.
    copts = ["-U_FORTIFY_SOURCE"],
    linkopts = ["-Wl,--wrap=abort"],
    tags = NO_SANITIZERS,
    visibility = ["//stress/model:__pkg__"],
    deps = [
        "//include:internal",
        "@abseil-cpp//absl/functional:function_ref",
        "@relacy",
    ],
)
