load("@rules_cc//cc:defs.bzl", "cc_test")

cc_test(
    name = "emulation_test",
    size = "small",
    srcs = ["emulation_test.cc"],
    tags = [
        "cross",
        "no_asan",
        "no_tsan",
    ],
    deps = ["@googletest//:gtest_main"],
)
