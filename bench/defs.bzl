"""What the benchmark packages share."""

load("//lib:defs.bzl", _NO_SANITIZERS = "NO_SANITIZERS")

# Sanitizers replace malloc and distort every measurement.
NO_SANITIZERS = _NO_SANITIZERS
