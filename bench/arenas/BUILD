load("@rules_cc//cc:defs.bzl", "cc_binary")
load("//bench:defs.bzl", "NO_SANITIZERS")

# Arenas beside their peers. See docs/arenas.md.
cc_binary(
    name = "arenas",
    srcs = [
        "contenders.h",
        "experiments.h",
        "main.cc",
    ],
    linkopts = ["-ldl"],
    tags = NO_SANITIZERS,
    deps = [
        "//:fbf",
        "//bench/common",
        "@abseil-cpp//absl/flags:flag",
        "@abseil-cpp//absl/flags:parse",
        "@abseil-cpp//absl/strings:str_format",
        "@onetbb//:tbbmalloc",
    ],
)
