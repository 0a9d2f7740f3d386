load("@rules_cc//cc:defs.bzl", "cc_binary", "cc_test")
load("@rules_shell//shell:sh_test.bzl", "sh_test")
load("//lib:defs.bzl", "NO_SANITIZERS")

cc_test(
    name = "profile_test",
    size = "small",
    srcs = [
        "parsed_profile.h",
        "profile_test.cc",
    ],
    # The tests of stacks count their own frames.
    copts = [
        "-fno-builtin",
        "-fno-optimize-sibling-calls",
    ],
    malloc = "//:malloc",
    tags = ["cross"],
    deps = [
        "//:fbf",
        "//lib/os",
        "//lib/profile",
        "//lib/watch/test:apis",
        "@googletest//:gtest_main",
    ],
)

[
    cc_binary(
        name = name,
        testonly = True,
        srcs = ["holder.c"],
        copts = [
            "-fno-builtin",
            "-fomit-frame-pointer",
            "-g",
        ],
        features = features,
        tags = NO_SANITIZERS,
        deps = deps,
    )
    for name, features, deps in [
        ("holder", [], []),
        (
            "static_holder",
            ["fully_static_link"],
            ["//:malloc"],
        ),
    ]
]

sh_test(
    name = "files_test",
    size = "small",
    srcs = ["files_test.sh"],
    data = [
        ":holder",
        ":static_holder",
        "//:libfbf_malloc_c.so",
    ],
    tags = NO_SANITIZERS,
)
