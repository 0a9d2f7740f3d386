load("@rules_shell//shell:sh_binary.bzl", "sh_binary")
load("@rules_shell//shell:sh_test.bzl", "sh_test")
load("//bench:defs.bzl", "NO_SANITIZERS")

DRIVER = glob(
    ["*.py"],
    exclude = ["*_test.py"],
)

sh_binary(
    name = "compare",
    srcs = ["compare.sh"],
    data = DRIVER + glob(["scripts/*"]) + [
        "//:libfbf_malloc.so",
        "//:libfbf_tbbmalloc.so",
        "//bench/generated:program",
        "//bench/workloads:libwitness.so",
        "//bench/workloads:on_defaults",
        "//bench/workloads:on_fbf",
        "//bench/workloads:on_malloc",
        "//bench/workloads:on_scalable",
    ],
    tags = NO_SANITIZERS,
    visibility = ["//bench:__pkg__"],
)

sh_test(
    name = "arithmetic_test",
    size = "small",
    srcs = ["unittest.sh"],
    args = ["bench.compare.arithmetic_test"],
    data = DRIVER + ["arithmetic_test.py"],
    tags = NO_SANITIZERS,
)

sh_test(
    name = "smoke_test",
    size = "small",
    srcs = ["unittest.sh"],
    args = ["bench.compare.smoke_test"],
    data = [
        "smoke_test.py",
        ":compare",
    ],
    tags = NO_SANITIZERS,
)
