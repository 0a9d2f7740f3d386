workspace(name = "fbf")

# Only fbf's own tests and benchmarks need these. A project that uses fbf loads none of them.
load("//bazel/third_party:repositories.bzl", "system_repositories")

system_repositories()

local_repository(
    name = "rules_shell",
    path = "bazel/offline/rules_shell",
)
