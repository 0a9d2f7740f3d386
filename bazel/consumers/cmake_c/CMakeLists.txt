cmake_minimum_required(VERSION 3.18)
project(user C)

if(FETCH)
  include(../fetch.cmake)
else()
  find_package(fbf 0.1 REQUIRED)  # A later release must satisfy this.
endif()

add_executable(c_client ../c_client.c)
target_link_libraries(c_client PRIVATE fbf::fbf)

add_executable(c_client_replaced ../c_client.c)
target_link_libraries(c_client_replaced PRIVATE fbf::malloc)

add_executable(c_only ../c_client.c)
target_link_libraries(c_only PRIVATE fbf::malloc_c)
