load("@fbf//bazel/third_party:repositories.bzl", "system_repositories")

system_repositories()
