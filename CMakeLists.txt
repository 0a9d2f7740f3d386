# Builds and installs the library alone. Tests and benchmarks build with Bazel.
cmake_minimum_required(VERSION 3.18)

file(STRINGS MODULE.bazel version REGEX "^    version = ")
string(REGEX MATCH "[0-9.]+" version "${version}")
project(fbf VERSION ${version} DESCRIPTION "A lock-free allocator" LANGUAGES CXX)

string(COMPARE EQUAL "${CMAKE_SOURCE_DIR}" "${PROJECT_SOURCE_DIR}" top_level)
option(FBF_INSTALL "Generate fbf's install rules" ${top_level})
set(can_load OFF)
if(FBF_INSTALL AND NOT CMAKE_TRY_COMPILE_TARGET_TYPE STREQUAL STATIC_LIBRARY AND
   NOT "${CMAKE_CXX_FLAGS} ${CMAKE_SHARED_LINKER_FLAGS} " MATCHES "-static(-pie)? ")
  set(can_load ON)
endif()
option(FBF_STAND_INS "Build and install the stand-ins, which are shared objects" ${can_load})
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
fbf_take_sources(new_form_sources "malloc/(new_forms|gperftools_new)")
fbf_take_sources(malloc_sources "malloc/[^/]*")

add_library(fbf_core OBJECT ${core_sources})
add_library(fbf_throwing OBJECT ${throwing_sources})
add_library(fbf_replacement OBJECT ${malloc_sources})
add_library(fbf_new OBJECT ${new_sources})
add_library(fbf_new_forms OBJECT ${new_form_sources})

# Each library holds the whole core, so that malloc reaches it with no call between them.
set(core $<TARGET_OBJECTS:fbf_core>)
add_library(fbf ${core} $<TARGET_OBJECTS:fbf_throwing>)
add_library(fbf_malloc_c ${core} $<TARGET_OBJECTS:fbf_replacement>)
set(replacement ${core} $<TARGET_OBJECTS:fbf_throwing> $<TARGET_OBJECTS:fbf_replacement>
  $<TARGET_OBJECTS:fbf_new> $<TARGET_OBJECTS:fbf_new_forms>)
add_library(fbf_malloc ${replacement})
add_library(fbf::fbf ALIAS fbf)
if(BUILD_SHARED_LIBS)
  file(GLOB c_only_sources CONFIGURE_DEPENDS lib/malloc/c_only/*.cc)
  target_sources(fbf_malloc_c PRIVATE ${c_only_sources} $<TARGET_OBJECTS:fbf_new_forms>)
endif()

file(GLOB tbbmalloc_sources CONFIGURE_DEPENDS lib/stand_in/tbbmalloc/*.cc)
file(GLOB jemalloc_sources CONFIGURE_DEPENDS lib/stand_in/jemalloc/*.cc)
add_library(fbf_tbbmalloc SHARED ${core} ${tbbmalloc_sources})
add_library(fbf_jemalloc SHARED ${replacement} ${jemalloc_sources})

# lib/malloc/BUILD says why.
foreach(target fbf_replacement fbf_new fbf_new_forms fbf_malloc_c)
  target_compile_options(${target} PRIVATE -fno-builtin -fsized-deallocation)
endforeach()
target_compile_options(fbf_new PRIVATE -fexceptions)

# Exceptions and libstdc++'s assertions would each call into the C++ runtime.
foreach(target fbf_core fbf_replacement fbf_new_forms fbf_malloc_c fbf_tbbmalloc)
  target_compile_options(${target}
    PRIVATE -fno-exceptions -U_GLIBCXX_ASSERTIONS -D_GLIBCXX_NO_ASSERTIONS)
endforeach()
target_link_options(fbf_malloc_c PRIVATE "LINKER:--as-needed")
target_link_options(fbf_tbbmalloc PRIVATE "LINKER:--as-needed")
target_link_libraries(fbf INTERFACE $<$<LINK_LANGUAGE:C>:stdc++>)
target_link_libraries(fbf_malloc INTERFACE $<$<LINK_LANGUAGE:C>:stdc++>)

foreach(target fbf_core fbf_throwing fbf_replacement fbf_new fbf_new_forms
    fbf fbf_malloc fbf_malloc_c fbf_tbbmalloc fbf_jemalloc)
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
  set_target_properties(${target} PROPERTIES LINK_DEPENDS ${script})
endfunction()

if(BUILD_SHARED_LIBS)
  fbf_export_only(fbf api)
  fbf_export_only(fbf_malloc malloc)
  fbf_export_only(fbf_malloc_c malloc)
  set_target_properties(fbf fbf_malloc fbf_malloc_c PROPERTIES
    VERSION ${PROJECT_VERSION}
    # Inline code knows the heap's layout, which any minor version may change.
    SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
endif()

# A stand-in has the SONAME of the real library, so a program that links it needs a link of that
# name. Each has a folder to itself for that.
fbf_export_only(fbf_tbbmalloc api)
fbf_export_only(fbf_jemalloc malloc)
foreach(peer tbbmalloc jemalloc)
  set(folder ${PROJECT_BINARY_DIR}/${peer})
  file(MAKE_DIRECTORY ${folder})
  file(CREATE_LINK ../libfbf_${peer}.so ${folder}/lib${peer}.so.2 SYMBOLIC)
  add_library(fbf::${peer} ALIAS fbf_${peer})
  set_target_properties(fbf_${peer} PROPERTIES
    EXPORT_NAME ${peer} NO_SONAME ON LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}$<0:>)
  target_link_options(fbf_${peer}
    PRIVATE "LINKER:-soname,lib${peer}.so.2"
    INTERFACE "-Wl,--push-state,--no-as-needed,$<TARGET_FILE:fbf::${peer}>,--pop-state"
              "-Wl,-rpath,$<TARGET_FILE_DIR:fbf::${peer}>/${peer}")
  # A toolchain for static programs may be unable to link them.
  if(NOT FBF_STAND_INS)
    set_target_properties(fbf_${peer} PROPERTIES EXCLUDE_FROM_ALL ON)
  endif()
endforeach()

if(FBF_INSTALL)
  include(bazel/cmake/install.cmake)
endif()
