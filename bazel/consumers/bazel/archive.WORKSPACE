load("@bazel_tools//tools/build_defs/repo:http.bzl", "http_archive")

http_archive(
    name = "fbf",
    repo_mapping = {"@abseil-cpp": "@com_google_absl"},
    sha256 = "CHECKSUM",
    strip_prefix = "fbf-0.3.0",
    urls = ["file:///path/to/fbf-0.3.0.tar.gz"],
)

local_repository(
    name = "onetbb",
    path = "own/onetbb",
)

local_repository(
    name = "com_google_absl",
    path = "own/abseil",
)
