# What `cmake --install` and the Debian package hold.
include(CMakePackageConfigHelpers)
include(GNUInstallDirs)

set(root ${PROJECT_SOURCE_DIR})
set(headers ${CMAKE_INSTALL_INCLUDEDIR}/motes)
set(package ${CMAKE_INSTALL_LIBDIR}/cmake/motes)

# All that must be built first.
add_custom_target(motes_product)
add_dependencies(motes_product motes motes-server motes_core)

install(TARGETS motes motes-server)
install(FILES motes.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions RENAME motes)
install(FILES motes.bash DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions
        RENAME motes-server)
install(FILES motes.service DESTINATION lib/systemd/system)

# The manual, with the examples and the .proto files where its links expect them.
install(DIRECTORY ${root}/docs ${root}/examples DESTINATION ${CMAKE_INSTALL_DATADIR}/motes
        USE_SOURCE_PERMISSIONS PATTERN go/motes EXCLUDE)
install(DIRECTORY ${root}/proto/motes DESTINATION ${CMAKE_INSTALL_DATADIR}/motes/proto)
install(FILES ${root}/README.md ${root}/LICENSE DESTINATION ${CMAKE_INSTALL_DATADIR}/motes)
install(FILES ${root}/LICENSE DESTINATION ${CMAKE_INSTALL_DOCDIR} RENAME copyright)

# Only these headers are installed, and so only what they declare is promised to last.
install(DIRECTORY ${root}/client/cpp/motes/ ${root}/core/library/motes/
                  ${PROJECT_BINARY_DIR}/generated/motes/
        DESTINATION ${headers} FILES_MATCHING PATTERN *.h)

set_target_properties(motes_client PROPERTIES EXPORT_NAME client)
set_target_properties(motes_core PROPERTIES EXPORT_NAME core)
install(TARGETS motes_client motes_grpc motes_proto motes_core motes_job motes_saved_proto
                motes_states_proto motes_infer motes_stats motes_smooth motes_filter motes_engine
                motes_data motes_language motes_calendar
        EXPORT motes INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(EXPORT motes NAMESPACE motes:: FILE motes-targets.cmake DESTINATION ${package})
write_basic_package_version_file(motes-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES motes-config.cmake ${CMAKE_CURRENT_BINARY_DIR}/motes-config-version.cmake
        DESTINATION ${package})

if(PROJECT_IS_TOP_LEVEL)
  set(CPACK_GENERATOR DEB)
  set(CPACK_PACKAGE_CONTACT "The Motes developers")
  set(CPACK_PACKAGE_DESCRIPTION
      "Runs particle filters and particle MCMC on a model that is sent as text.")
  set(CPACK_PACKAGE_DIRECTORY ${PROJECT_BINARY_DIR})
  set(CPACK_STRIP_FILES ON)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_SECTION science)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  # What find_package(motes) needs. The two programs run without these.
  string(JOIN ", " CPACK_DEBIAN_PACKAGE_RECOMMENDS libabsl-dev libgrpc++-dev libhwy-dev libnlopt-dev
         libprotobuf-dev libpugixml-dev libssl-dev libzip-dev libzstd-dev pkg-config
         protobuf-compiler protobuf-compiler-grpc zlib1g-dev)
  include(CPack)
endif()
