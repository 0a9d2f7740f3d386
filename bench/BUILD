load(":defs.bzl", "NO_SANITIZERS")

alias(
    name = "compare",
    actual = "//bench/compare",
    tags = NO_SANITIZERS,
)

alias(
    name = "demo",
    actual = "//bench/demo",
    tags = NO_SANITIZERS,
)
