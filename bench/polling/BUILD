load("@rules_cc//cc:defs.bzl", "cc_binary")
load("//bench:defs.bzl", "NO_SANITIZERS")

cc_binary(
    name = "polling",
    srcs = ["main.cc"],
    tags = NO_SANITIZERS,
    deps = [
        "//:jemalloc",
        "//bench/common",
        "@abseil-cpp//absl/flags:flag",
        "@abseil-cpp//absl/flags:parse",
        "@abseil-cpp//absl/random:distributions",
        "@abseil-cpp//absl/strings:str_format",
    ],
)
