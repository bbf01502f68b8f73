# The installed tree, which can be moved, and the Debian package.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)
set(packaging ${PROJECT_SOURCE_DIR}/tools/packaging)
set(generated ${PROJECT_BINARY_DIR}/generated)

add_library(hazfit::hazfit ALIAS hazfit)
target_link_options(hazfit PRIVATE "LINKER:--version-script=${packaging}/exports.map")
# Libraries from a site's modules are then found without LD_LIBRARY_PATH.
set_target_properties(hazfit hazfit_program PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)

install(TARGETS hazfit_program)
install(TARGETS hazfit EXPORT hazfit-targets INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY include/hazfit TYPE INCLUDE)
install(DIRECTORY jobs data-schema DESTINATION ${CMAKE_INSTALL_DATADIR}/hazfit
        FILE_PERMISSIONS OWNER_READ OWNER_WRITE GROUP_READ WORLD_READ
        PATTERN hazfit-submit PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ
                                          WORLD_EXECUTE)
install(DIRECTORY docs TYPE DOC)
install(FILES README.md LICENSE TYPE DOC)

# Installs, in the folder of GNUInstallDirs `type`, a relative link to `target` under share/hazfit.
function(hazfit_install_link type target)
    get_filename_component(name ${target} NAME)
    file(RELATIVE_PATH path ${CMAKE_INSTALL_FULL_${type}DIR} ${CMAKE_INSTALL_FULL_DATADIR}/hazfit/${target})
    # It waits two folders down, where it leads nowhere: install(FILES) refuses a link to a folder.
    file(MAKE_DIRECTORY ${generated}/links/${type})
    file(CREATE_LINK ${path} ${generated}/links/${type}/${name} SYMBOLIC)
    install(FILES ${generated}/links/${type}/${name} TYPE ${type})
endfunction()
hazfit_install_link(BIN jobs/hazfit-submit)
hazfit_install_link(DOC data-schema) # which the manual links to

file(MAKE_DIRECTORY ${CMAKE_RUNTIME_OUTPUT_DIRECTORY})
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/jobs/hazfit-submit ${CMAKE_RUNTIME_OUTPUT_DIRECTORY}/hazfit-submit SYMBOLIC)

# CMake and pkg-config files.
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/hazfit)
write_basic_package_version_file(${generated}/hazfit-config-version.cmake COMPATIBILITY SameMajorVersion)
install(EXPORT hazfit-targets NAMESPACE hazfit:: DESTINATION ${package_folder})
install(FILES ${packaging}/hazfit-config.cmake ${generated}/hazfit-config-version.cmake DESTINATION ${package_folder})

file(RELATIVE_PATH prefix_from_pkgconfig ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_PREFIX})
file(RELATIVE_PATH includes_from_prefix ${CMAKE_INSTALL_PREFIX} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
list(TRANSFORM MPI_C_INCLUDE_DIRS PREPEND -I OUTPUT_VARIABLE mpi_cflags)
list(JOIN mpi_cflags " " mpi_cflags)
list(JOIN MPI_C_LIBRARIES " " mpi_libs)
configure_file(${packaging}/hazfit.pc.in ${generated}/hazfit.pc @ONLY)
install(FILES ${generated}/hazfit.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

# The manual page and the completion, from the program's own tables of commands.
add_executable(describe ${packaging}/describe.c)
target_link_libraries(describe PRIVATE hazfit_commands)
set_target_properties(describe PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${generated})
add_custom_command(OUTPUT ${generated}/hazfit.1 ${generated}/completion.bash
                   COMMAND describe manual ${packaging}/hazfit.1.in ${generated}/hazfit.1
                   COMMAND describe completion ${packaging}/completion.bash ${generated}/completion.bash
                   DEPENDS describe ${packaging}/hazfit.1.in ${packaging}/completion.bash VERBATIM)
add_custom_target(manual ALL DEPENDS ${generated}/hazfit.1 ${generated}/completion.bash)
install(FILES ${generated}/hazfit.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${generated}/completion.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions
        RENAME hazfit)

# The two programs that tools/bundle adds. They need no library of the host.
foreach(name start mpiexec)
    add_executable(bundle_${name} EXCLUDE_FROM_ALL ${packaging}/bundle/${name}.c)
    target_link_options(bundle_${name} PRIVATE -static -s)
    set_target_properties(bundle_${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${generated})
endforeach()

# dpkg-shlibdeps works out the libraries. The MPI's programs are needed too: by --cores, and by Open MPI for one rank.
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The hazfit developers")
set(CPACK_PACKAGE_DESCRIPTION "Fits illness-death and other multi-state models by penalized likelihood, with MPI.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS_POLICY ">=")
if(debian_mpi STREQUAL "mpich")
    set(CPACK_DEBIAN_PACKAGE_DEPENDS mpich)
    set(CPACK_DEBIAN_PACKAGE_SUGGESTS "libmpich-dev, slurm-client")
else()
    set(CPACK_DEBIAN_PACKAGE_DEPENDS openmpi-bin)
    set(CPACK_DEBIAN_PACKAGE_SUGGESTS "libopenmpi-dev, slurm-client")
endif()
include(CPack)
