# What cmake --install copies, and the Debian package that CPack makes of it.

include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

install(TARGETS setspice_program)
if(TARGET setspice_mpi)
  install(TARGETS setspice_mpi)
endif()
install(TARGETS setspice EXPORT setspice INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(FILES include/setspice/setspice.hpp DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/setspice)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/setspice)
install(EXPORT setspice NAMESPACE setspice:: FILE setspice-targets.cmake DESTINATION ${package_folder})
write_basic_package_version_file(setspice-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/setspice-config.cmake ${PROJECT_BINARY_DIR}/setspice-config-version.cmake DESTINATION ${package_folder})

install(DIRECTORY circuits DESTINATION ${CMAKE_INSTALL_DATADIR}/setspice PATTERN *.out EXCLUDE)
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES README.md DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright)
file(RELATIVE_PATH examples ${CMAKE_INSTALL_FULL_DOCDIR} ${CMAKE_INSTALL_FULL_DATADIR}/setspice/circuits)
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/links)  # for those of the manual
file(CREATE_LINK ${examples} ${PROJECT_BINARY_DIR}/links/circuits SYMBOLIC)
file(CREATE_LINK copyright ${PROJECT_BINARY_DIR}/links/LICENSE SYMBOLIC)
install(DIRECTORY ${PROJECT_BINARY_DIR}/links/ DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES share/setspice.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES share/setspice.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions RENAME setspice)
install(FILES share/setspice.zsh DESTINATION ${CMAKE_INSTALL_DATADIR}/zsh/vendor-completions RENAME _setspice)

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The setspice developers")
set(CPACK_PACKAGE_DESCRIPTION "It answers with bounds for every start, input and tolerance, or with a
counterexample that replays in ngspice, and writes a report.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION electronics)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS ngspice)
# For mpirun, and for linking the library.
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "mpich, libdsdp-dev, libfmt-dev, libglpk-dev, libsuitesparse-dev, libsundials-dev, libtbb-dev, libyaml-cpp-dev, nettle-dev")
include(CPack)
