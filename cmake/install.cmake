include(CMakePackageConfigHelpers)
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/evanscan)

install(TARGETS evanscan EXPORT evanscan)
# The modules lie beside the library, which is where it looks for them.
install(TARGETS evanscan_command ${cuda_module} ${mpi_module} LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
install(DIRECTORY include/evanscan TYPE INCLUDE)
install(FILES docs/evanscan.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(EXPORT evanscan NAMESPACE evanscan:: FILE evanscanConfig.cmake DESTINATION ${package_folder})
write_basic_package_version_file(evanscanConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/evanscanConfigVersion.cmake DESTINATION ${package_folder})

# Relative paths, so that the prefix can be chosen at install time.
file(RELATIVE_PATH to_headers ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(cmake/evanscan.pc.in evanscan.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/evanscan.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
install(FILES share/evanscan.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions RENAME evanscan)
