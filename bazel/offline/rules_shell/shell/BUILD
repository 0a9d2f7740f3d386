# Makes the .bzl files loadable.
