load("//lib:defs.bzl", "NO_SANITIZERS", "fbf_layer", "fbf_test")

DEPS = [
    "//include:fbf",
    "//lib/bitmap",
    "//lib/os",
]

SOURCES = glob(
    ["*.cc"],
    exclude = ["*_test.cc"],
)

# Pool and ConcurrentPool. They take their memory from the OS, not from the heaps.
fbf_layer(
    name = "pool",
    srcs = SOURCES,
    hdrs = glob(["*.h"]),
    throws = True,
    visibility = ["//:library"],
    deps = DEPS,
)

# The layer as a program with sanitizers would find it installed, and proof that it needs no exceptions.
fbf_layer(
    name = "plain",
    testonly = True,
    srcs = SOURCES,
    hdrs = glob(["*.h"]),
    copts = [
        "-fno-exceptions",
        "-fno-rtti",
        "-fno-sanitize=all",
    ],
    deps = DEPS,
)

[
    fbf_test(
        name = name,
        tags = ["cross"],
        deps = [":pool"],
    )
    for name in [
        "growth_test",
        "object_pool_test",
        "pool_test",
        "shared_slots_test",
    ]
]

# Sanitizers and emulators use address space and pages of their own.
fbf_test(
    name = "memory_test",
    tags = NO_SANITIZERS,
    deps = [":pool"],
)

fbf_test(
    name = "sanitizer_test",
    # Naming the frames of the expected reports would take seconds.
    env = {"ASAN_OPTIONS": "symbolize=0"},
    deps = [":plain"],
)
