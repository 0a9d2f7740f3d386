load("@bazel_tools//tools/build_defs/repo:git.bzl", "git_repository")

git_repository(
    name = "fbf",
    branch = "main",
    remote = "file:///path/to/fbf",
)
