cmake_minimum_required(VERSION 3.18)
project(user C CXX)

# Linking fbf must raise it.
set(CMAKE_CXX_STANDARD 11)

if(FETCH)
  include(fetch.cmake)
else()
  find_package(fbf 0.2 REQUIRED)
endif()

add_executable(hello hello.cc)
target_link_libraries(hello PRIVATE fbf::fbf)

# Compiled once, and linked in several ways.
add_library(owner_code OBJECT owner.cc)
target_link_libraries(owner_code PRIVATE fbf::fbf)
set(owner $<TARGET_OBJECTS:owner_code>)

add_executable(owner ${owner})
target_link_libraries(owner PRIVATE fbf::fbf)

add_executable(owner_replaced ${owner})
target_link_libraries(owner_replaced PRIVATE fbf::fbf fbf::malloc)

add_executable(unaware unaware.cc)

add_executable(unaware_replaced unaware.cc)
target_link_libraries(unaware_replaced PRIVATE fbf::malloc)

add_executable(owner_replaced_c ${owner})
target_link_libraries(owner_replaced_c PRIVATE fbf::fbf fbf::malloc_c)

add_executable(switched switched.c)
target_link_libraries(switched PRIVATE fbf::jemalloc fbf::tbbmalloc)

get_target_property(type fbf::fbf TYPE)
if(type STREQUAL STATIC_LIBRARY)
  add_executable(owner_static ${owner})
  target_link_libraries(owner_static PRIVATE fbf::malloc -static)
  add_executable(unaware_static unaware.cc)
  target_link_libraries(unaware_static PRIVATE fbf::malloc -static)
endif()
