load("@rules_cc//cc:defs.bzl", "cc_binary", "cc_library", "cc_test")
load("@rules_shell//shell:sh_test.bzl", "sh_test")
load("//bench:defs.bzl", "NO_SANITIZERS")

cc_library(
    name = "trial",
    srcs = ["trial.cc"],
    hdrs = ["trial.h"],
    tags = NO_SANITIZERS,
)

cc_binary(
    name = "demo",
    srcs = [
        "experiments.cc",
        "experiments.h",
        "main.cc",
        "queries.cc",
        "queries.h",
        "text.cc",
        "text.h",
        "word_count.h",
    ],
    tags = NO_SANITIZERS,
    visibility = ["//bench:__pkg__"],
    deps = [
        ":trial",
        "//:fbf",
        "//:tbb",
        "//bench/common",
        "//bench/common:fbf_heap",
        "//bench/common:tbb_heap",
        "@abseil-cpp//absl/flags:config",
        "@abseil-cpp//absl/flags:flag",
        "@abseil-cpp//absl/flags:parse",
        "@abseil-cpp//absl/flags:usage",
        "@abseil-cpp//absl/random:distributions",
        "@abseil-cpp//absl/strings",
        "@abseil-cpp//absl/strings:str_format",
        "@onetbb//:tbb",
    ],
)

cc_test(
    name = "trial_test",
    size = "small",
    srcs = ["trial_test.cc"],
    tags = NO_SANITIZERS,
    deps = [
        ":trial",
        "@googletest//:gtest_main",
    ],
)

sh_test(
    name = "demo_test",
    size = "small",
    srcs = ["demo_test.sh"],
    args = ["$(rootpath :demo)"],
    data = [":demo"],
    tags = NO_SANITIZERS,
)
