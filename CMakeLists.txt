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

# Moves the sources whose paths end in a match from the core to a list of their own.
macro(fbf_take_sources name pattern)
  set(${name} ${core_sources})
  list(FILTER ${name} INCLUDE REGEX "/lib/(${pattern})[.]cc$")
  list(REMOVE_ITEM core_sources ${${name}})
endmacro()

fbf_take_sources(throwing_sources "pool/[^/]*|api/memory_resource")
fbf_take_sources(new_sources "malloc/new")
fbf_take_sources(malloc_sources "malloc/[^/]*")

add_library(fbf_core OBJECT ${core_sources})
add_library(fbf_throwing OBJECT ${throwing_sources})
add_library(fbf_replacement OBJECT ${malloc_sources})

# Each library holds the whole core, so that malloc reaches it with no call between them.
set(core $<TARGET_OBJECTS:fbf_core>)
add_library(fbf ${core} $<TARGET_OBJECTS:fbf_throwing>)
add_library(fbf_malloc_c ${core} $<TARGET_OBJECTS:fbf_replacement>)
add_library(fbf_malloc
  ${core} $<TARGET_OBJECTS:fbf_throwing> $<TARGET_OBJECTS:fbf_replacement> ${new_sources})
add_library(fbf::fbf ALIAS fbf)

# lib/malloc/BUILD says why.
target_compile_options(fbf_replacement PRIVATE -fno-builtin)
target_compile_options(fbf_malloc PRIVATE -fno-builtin -fexceptions -fsized-deallocation)

# Exceptions and libstdc++'s assertions would each call into the C++ runtime.
foreach(target fbf_core fbf_replacement)
  target_compile_options(${target}
    PRIVATE -fno-exceptions -U_GLIBCXX_ASSERTIONS -D_GLIBCXX_NO_ASSERTIONS)
endforeach()
target_link_options(fbf_malloc_c PRIVATE "LINKER:--as-needed")
target_link_libraries(fbf INTERFACE $<$<LINK_LANGUAGE:C>:stdc++>)
target_link_libraries(fbf_malloc INTERFACE $<$<LINK_LANGUAGE:C>:stdc++>)

foreach(target fbf_core fbf_throwing fbf_replacement fbf fbf_malloc fbf_malloc_c)
  # A project in C alone has no C++ compiler to ask for a standard, or to link with.
  target_compile_features(${target}
    PRIVATE cxx_std_17
    INTERFACE $<$<BOOL:$<CXX_COMPILER_ID>>:cxx_std_17>)
  target_include_directories(${target}
    PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
    PRIVATE ${PROJECT_SOURCE_DIR})
  # lib/unwind/BUILD says why the linker has that option.
  target_link_libraries(${target} PUBLIC -pthread -Wl,--eh-frame-hdr)
endforeach()

# lib/api/backend.h says why.
set(export_backend "-Wl,--export-dynamic-symbol=fbf_backend_v1,--export-dynamic-symbol=fbf_extension_v1")
set(export_replacement "-Wl,--export-dynamic-symbol=fbf_replacement_backend_v1")
string(APPEND export_replacement ",--export-dynamic-symbol=fbf_replacement_extension_v1")
target_link_options(fbf INTERFACE ${export_backend})

# A program may name no symbol of the replacement, so the linker is told to keep it. As a link
# option it also comes before libfbf, which leaves a program that links both with one heap.
set(keep "--push-state,--whole-archive,--no-as-needed")
foreach(name malloc malloc_c)
  add_library(fbf::${name} ALIAS fbf_${name})
  set_target_properties(fbf_${name} PROPERTIES EXPORT_NAME ${name})
  target_link_options(fbf_${name}
    INTERFACE ${export_replacement} "-Wl,${keep},$<TARGET_FILE:fbf::${name}>,--pop-state")
endforeach()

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
  fbf_export_only(fbf_malloc_c malloc)
endif()

if(FBF_INSTALL)
  include(bazel/cmake/install.cmake)
endif()
