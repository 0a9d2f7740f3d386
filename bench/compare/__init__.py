"""Compares fbf with other allocators; `bazel/dev bench --help` tells how."""
