#!/bin/sh -e
# shellcheck disable=SC2046  # The flags are meant to split into words.
c++ -std=c++17 hello.cc $(pkg-config --cflags --libs fbf) -o hello
cc c_client.c $(pkg-config --cflags --libs fbf) -o c_client
c++ unaware.cc $(pkg-config --libs fbf-malloc) -o unaware_replaced
cc c_client.c $(pkg-config --cflags --libs fbf-malloc-c) -o c_replaced
cc switched.c $(pkg-config --libs fbf-jemalloc fbf-tbbmalloc) -o switched
