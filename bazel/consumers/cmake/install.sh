#!/bin/sh -e
cmake -S /path/to/fbf -B fbf-build -DBUILD_SHARED_LIBS=ON
cmake --build fbf-build
cmake --install fbf-build --prefix /path/to/prefix
