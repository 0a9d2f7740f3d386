# Situations in which users of other allocators have come to grief, a test for each.

load("@rules_cc//cc:defs.bzl", "cc_binary", "cc_test")
load("//lib:defs.bzl", "NO_SANITIZERS", "fbf_test")
load("//stress:defs.bzl", "MEASURES_THE_PROCESS", "TESTS_THE_LINKING")

fbf_test(
    name = "threads_test",
    # ThreadSanitizer supports neither the last round of key destructors nor threads after a fork.
    tags = ["no_tsan"],
    deps = [
        "//:fbf",
        "//stress:audit",
        "//stress:block",
        "//stress:fresh_process",
        "//stress:seeded_dice",
        "//stress:threads",
        "//stress:worker",
    ],
)

cc_test(
    name = "memory_test",
    size = "medium",
    srcs = [
        "background_test.cc",
        "commons_test.cc",
        "large_test.cc",
        "limits_test.cc",
        "memory_test.cc",
        "messages_test.cc",
        "quick_calls_test.cc",
        "rare_sizes_test.cc",
        "realloc_test.cc",
        "resident_test.cc",
        "sleepers_test.cc",
        "stagger_test.cc",
    ],
    tags = MEASURES_THE_PROCESS,
    deps = [
        "//:fbf",
        "//lib/heap",
        "//lib/space",
        "//stress:audit",
        "//stress:block",
        "//stress:fresh_process",
        "//stress:purge_thread",
        "//stress:slow_calls",
        "//stress:threads",
        "@googletest//:gtest_main",
    ],
)

fbf_test(
    name = "realtime_test",
    malloc = "//:malloc",
    tags = MEASURES_THE_PROCESS,
    deps = [
        "//:fbf",
        "//stress:block",
        "//stress:fresh_process",
    ],
)

fbf_test(
    name = "clock_test",
    tags = MEASURES_THE_PROCESS,
    deps = [
        "//:fbf",
        "//stress:block",
        "//stress:fake_clock",
        "//stress:fresh_process",
    ],
)

fbf_test(
    name = "arenas_test",
    tags = MEASURES_THE_PROCESS,
    deps = [
        "//:fbf",
        "//lib/os",
        "//stress:audit",
        "//stress:block",
        "//stress:fake_clock",
        "//stress:fresh_process",
        "//stress:threads",
    ],
)

fbf_test(
    name = "footprint_test",
    tags = MEASURES_THE_PROCESS,
    deps = [
        "//:fbf",
        "//stress:audit",
        "//stress:block",
        "//stress:fake_clock",
        "//stress:fresh_process",
        "//stress:seeded_dice",
    ],
)

fbf_test(
    name = "host_test",
    malloc = "//:malloc",
    tags = MEASURES_THE_PROCESS,
    deps = [
        "//:fbf",
        "//stress:block",
        "//stress:fresh_process",
        "//stress:purge_thread",
        "//stress:threads",
    ],
)

# bazel/consumers/fibers_test.sh builds it in the ways that make a compiler keep the thread pointer.
cc_test(
    name = "fiber_test",
    size = "small",
    srcs = ["fiber_test.cc"],
    # The sanitizers have to be told of each change of stacks.
    tags = NO_SANITIZERS + ["cross"],
    deps = [
        "//:fbf",
        "//stress:threads",
    ],
)

fbf_test(
    name = "edges_test",
    tags = ["cross"],
    deps = ["//:fbf"],
)

fbf_test(
    name = "sanitizers_test",
    deps = [
        "//:fbf",
        "//lib/os",
    ],
)

[
    cc_test(
        name = name,
        size = "small",
        srcs = ["outside_main_test.cc"],
        features = features,
        tags = TESTS_THE_LINKING + ["cross"],
        deps = [
            "//:fbf",
            "//stress:block",
            "//stress:slow_calls",
            "//stress:threads",
        ],
    )
    for name, features in [
        ("outside_main_test", []),
        (
            "outside_main_static_test",
            ["fully_static_link"],
        ),
    ]
]

cc_binary(
    name = "plugin.so",
    srcs = ["plugin.cc"],
    linkshared = True,
    tags = TESTS_THE_LINKING,
    deps = ["//:fbf"],
)

cc_test(
    name = "unloaded_plugin_test",
    size = "small",
    srcs = ["unloaded_plugin_test.cc"],
    args = ["$(location :plugin.so)"],
    data = [":plugin.so"],
    linkopts = ["-ldl"],
    tags = TESTS_THE_LINKING + ["cross"],
    deps = [
        "//stress:purge_thread",
        "//stress:threads",
    ],
)

COPIES = [
    ":plugin.so",
    "//:libfbf.so",
    "//:libfbf_malloc.so",
]

cc_test(
    name = "release_0_1_test",
    size = "small",
    srcs = ["release_0_1_test.cc"],
    args = ["$(location %s)" % copy for copy in COPIES],
    data = COPIES,
    linkopts = [
        "-ldl",
        "-Wl,--export-dynamic-symbol=fbf_backend_v1",
    ],
    tags = TESTS_THE_LINKING,
    deps = ["//stress:purge_thread"],
)

cc_test(
    name = "unaware_program_test",
    size = "small",
    srcs = ["unaware_program_test.cc"],
    env = {"FBF_MEMORY_LIMIT": "8M"},
    malloc = "//:malloc",
    tags = TESTS_THE_LINKING + ["cross"],
)
