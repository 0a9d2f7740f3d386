# Builds and installs the library alone. Tests and benchmarks build with Bazel.
cmake_minimum_required(VERSION 3.18)

file(STRINGS MODULE.bazel version REGEX "^    version = ")
string(REGEX MATCH "[0-9.]+" version "${version}")
project(fbf VERSION ${version} DESCRIPTION "A lock-free allocator" LANGUAGES CXX)

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" top_level)
option(FBF_INSTALL "Generate fbf's install rules" ${top_level})
if(top_level AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

include(GNUInstallDirs)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_VISIBILITY_INLINES_HIDDEN ON)

file(GLOB core_sources CONFIGURE_DEPENDS lib/*/*.cc)
list(FILTER core_sources EXCLUDE REGEX "_test\\.cc$")
set(malloc_sources ${core_sources})
list(FILTER core_sources EXCLUDE REGEX "/lib/malloc/[^/]*$")
list(REMOVE_ITEM malloc_sources ${core_sources})

# Both libraries hold the whole core, so that malloc reaches it with no call between them.
add_library(fbf_core OBJECT ${core_sources})
add_library(fbf $<TARGET_OBJECTS:fbf_core>)
add_library(fbf_malloc $<TARGET_OBJECTS:fbf_core> ${malloc_sources})
add_library(fbf::fbf ALIAS fbf)
add_library(fbf::malloc ALIAS fbf_malloc)
set_target_properties(fbf_malloc PROPERTIES EXPORT_NAME malloc)
# lib/malloc/BUILD says why.
target_compile_options(fbf_malloc PRIVATE -fno-builtin -fexceptions -fsized-deallocation)

foreach(target fbf_core fbf fbf_malloc)
  # A project in C alone has no C++ compiler to ask for a standard, or to link with.
  target_compile_features(${target}
    PRIVATE cxx_std_17
    INTERFACE $<$<BOOL:$<CXX_COMPILER_ID>>:cxx_std_17>)
  target_include_directories(${target}
    PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
    PRIVATE ${PROJECT_SOURCE_DIR})
  target_link_libraries(${target} PUBLIC -pthread INTERFACE $<$<LINK_LANGUAGE:C>:stdc++>)
endforeach()

# lib/api/backend.h says why.
set(export_backend "-Wl,--export-dynamic-symbol=fbf_backend_v1")
set(export_replacement "-Wl,--export-dynamic-symbol=fbf_replacement_backend_v1")
target_link_options(fbf INTERFACE ${export_backend})
target_link_options(fbf_malloc INTERFACE ${export_replacement})

# A program may name no symbol of the replacement, so the linker is told to keep it. As a link
# option it also comes before libfbf, which leaves a program that links both with one heap.
set(keep "--push-state,--whole-archive,--no-as-needed")
target_link_options(fbf_malloc INTERFACE "-Wl,${keep},$<TARGET_FILE:fbf::malloc>,--pop-state")

function(fbf_export_only target layer)
  set(script ${PROJECT_SOURCE_DIR}/lib/${layer}/exports.lds)
  # Threads call back into a shared object as they exit, so it is never unloaded.
  target_link_options(${target} PRIVATE "LINKER:--version-script=${script},-z,nodelete")
  set_target_properties(${target} PROPERTIES
    LINK_DEPENDS ${script}
    VERSION ${PROJECT_VERSION}
    # Inline code knows the heap's layout, which any minor version may change.
    SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
endfunction()

if(BUILD_SHARED_LIBS)
  fbf_export_only(fbf api)
  fbf_export_only(fbf_malloc malloc)
endif()

if(FBF_INSTALL)
  include(bazel/cmake/install.cmake)
endif()
