"""How the layers of the library and their tests are built."""

load("@rules_cc//cc:defs.bzl", "cc_library", "cc_test")

def fbf_layer(name, copts = [], **kwargs):
    """A layer. Layers hide their symbols from one another's shared objects, so they link whole."""
    cc_library(
        name = name,
        copts = ["-std=c++17", "-fvisibility=hidden", "-fvisibility-inlines-hidden"] + copts,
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
