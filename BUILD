# The packages that make up the library, and those that test its insides.
package_group(
    name = "library",
    packages = [
        "//",
        "//lib/...",
        "//stress/...",
    ],
)
