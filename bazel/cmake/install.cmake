# Installs the libraries and headers, with files for find_package and pkg-config that keep working
# when the prefix moves.
include(CMakePackageConfigHelpers)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/fbf)
install(DIRECTORY include/fbf TYPE INCLUDE FILES_MATCHING PATTERN "*.h")
install(TARGETS fbf fbf_malloc fbf_malloc_c EXPORT fbf)
if(FBF_STAND_INS)
  # Not in the folder of the other libraries, where ldconfig would give them the real ones' names.
  install(TARGETS fbf_tbbmalloc fbf_jemalloc EXPORT fbf DESTINATION ${CMAKE_INSTALL_LIBDIR}/fbf)
  install(DIRECTORY ${PROJECT_BINARY_DIR}/tbbmalloc ${PROJECT_BINARY_DIR}/jemalloc
    DESTINATION ${CMAKE_INSTALL_LIBDIR}/fbf)
endif()
install(EXPORT fbf NAMESPACE fbf:: FILE fbf-config.cmake DESTINATION ${package_dir})
# A project that asks for an earlier release builds with this one.
write_basic_package_version_file(fbf-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/fbf-config-version.cmake DESTINATION ${package_dir})

file(RELATIVE_PATH includedir_from_libdir
  ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})

function(fbf_install_pkg_config name link_flags)
  configure_file(bazel/cmake/fbf.pc.in ${name}.pc @ONLY)
  install(FILES ${PROJECT_BINARY_DIR}/${name}.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endfunction()

fbf_install_pkg_config(fbf "-lfbf ${export_backend} -lstdc++")
fbf_install_pkg_config(fbf-malloc
  "-Wl,${keep},-lfbf_malloc,--pop-state ${export_replacement} -lstdc++")
fbf_install_pkg_config(fbf-malloc-c "-Wl,${keep},-lfbf_malloc_c,--pop-state ${export_replacement}")
if(FBF_STAND_INS)
  foreach(peer tbbmalloc jemalloc)
    set(object "-Wl,--push-state,--no-as-needed,\${libdir}/fbf/libfbf_${peer}.so,--pop-state")
    fbf_install_pkg_config(fbf-${peer} "${object} -Wl,-rpath,\${libdir}/fbf/${peer}")
  endforeach()
endif()
