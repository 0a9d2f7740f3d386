"""What the benchmark packages share."""

# Sanitizers replace malloc and distort every measurement.
NO_SANITIZERS = [
    "no_asan",
    "no_tsan",
]
