"""How the layers of the library and their tests are built."""

load("@rules_cc//cc:defs.bzl", "cc_library", "cc_test")

# The tags that keep a target out of the sanitizers' builds.
NO_SANITIZERS = [
    "no_asan",
    "no_tsan",
]

def fbf_layer(name, copts = [], throws = False, **kwargs):
    """A layer: by default, every file of its package but the tests.

    Layers hide their symbols, so they link statically and whole.

    Args:
      name: The target's name.
      copts: More compiler options.
      throws: Whether it throws. If not, it must link without the C++ runtime.
      **kwargs: Passed to cc_library.
    """
    if not throws:
        # Even `noexcept` would refer to the runtime.
        copts = ["-fno-exceptions"] + copts
    kwargs.setdefault("srcs", native.glob(["*.cc"], exclude = ["*_test.cc"], allow_empty = True))
    kwargs.setdefault("hdrs", native.glob(["*.h"], allow_empty = True))

    # With the layers below, for the programs that compile the same files on their own atomics.
    native.filegroup(
        name = name + "_sources_and_below",
        srcs = kwargs["srcs"] + kwargs["hdrs"] + [
            "%s:%s_sources_and_below" % (dep, dep.split("/")[-1])
            for dep in kwargs.get("deps", [])
            if dep.startswith("//lib/") and ":" not in dep
        ],
        visibility = [
            "//bench/sharing:__pkg__",
            "//lib:__subpackages__",
            "//stress/model:__pkg__",
        ],
    )
    cc_library(
        name = name,
        # The standard is for users who set none, such as those who write C.
        # Without the PLT, a sized delete and the copy in a realloc each save a jump.
        copts = [
            "-std=c++17",
            "-fno-plt",
            "-fvisibility=hidden",
            "-fvisibility-inlines-hidden",
        ] + copts,
        linkstatic = True,
        alwayslink = True,
        **kwargs
    )

def fbf_test(name, deps, **kwargs):
    """A GoogleTest program built from the source file of the same name."""
    cc_test(
        name = name,
        size = "small",
        srcs = [name + ".cc"],
        deps = deps + ["@googletest//:gtest_main"],
        **kwargs
    )
