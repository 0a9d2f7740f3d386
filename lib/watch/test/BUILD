# fbf under Valgrind and heaptrack, which cannot run a program that has a sanitizer.

load("@rules_cc//cc:defs.bzl", "cc_binary", "cc_library")
load("@rules_shell//shell:sh_test.bzl", "sh_test")
load("//lib:defs.bzl", "NO_SANITIZERS")

cc_library(
    name = "apis",
    testonly = True,
    hdrs = ["apis.h"],
    visibility = ["//:library"],
    deps = ["//:fbf"],
)

cc_library(
    name = "subject_main",
    testonly = True,
    srcs = ["subject.cc"],
    copts = ["-fno-builtin"],
    tags = NO_SANITIZERS,
    deps = [
        ":apis",
        "//:fbf",
    ],
)

[
    cc_binary(
        name = name,
        testonly = True,
        tags = NO_SANITIZERS,
        deps = [":subject_main"] + deps,
    )
    for name, deps in {
        "replacing_subject": ["//:malloc"],
        "subject": [],
    }.items()
]

[
    sh_test(
        name = name,
        size = "small",
        srcs = [name + ".sh"],
        data = [
            ":replacing_subject",
            ":subject",
            "//:libfbf_malloc.so",
        ],
        tags = NO_SANITIZERS,
    )
    for name in [
        "heaptrack_test",
        "valgrind_test",
    ]
]
