load("//lib:defs.bzl", "fbf_layer", "fbf_test")

# Every call that fbf makes to the kernel, to libc's threads or to a sanitizer.
fbf_layer(
    name = "os",
    linkopts = ["-pthread"],
    visibility = ["//:library"],
    deps = ["//include:internal"],
)

fbf_test(
    name = "os_test",
    tags = ["cross"],
    deps = [":os"],
)

fbf_test(
    name = "cgroup_test",
    deps = [":os"],
)
