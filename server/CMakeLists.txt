find_package(CLI11 CONFIG REQUIRED)
find_package(OpenSSL REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(PostgreSQL REQUIRED)
find_package(prometheus-cpp CONFIG REQUIRED)
find_package(spdlog CONFIG REQUIRED)
find_package(SQLite3 REQUIRED)
pkg_check_modules(httplib REQUIRED IMPORTED_TARGET cpp-httplib)

# The time goes in core. Here, more optimisation would only lengthen the build.
add_compile_options($<$<CONFIG:Release>:-O1>)

motes_library(motes_store store motes_proto absl::statusor absl::cleanup absl::str_format absl::time)
target_link_libraries(motes_store PRIVATE SQLite::SQLite3 PostgreSQL::PostgreSQL)

motes_library(motes_jobs jobs motes_store motes_job)
target_link_libraries(motes_jobs PRIVATE spdlog::spdlog)
# TSan's operator new takes the place of that in jobs/allocation.cc, so no memory is counted.
if(MOTES_SANITIZE MATCHES "thread")
  target_link_options(motes_jobs INTERFACE LINKER:--allow-multiple-definition)
endif()

motes_library(motes_service service motes_jobs OpenSSL::SSL prometheus-cpp::core)

motes_library(motes_rpc rpc motes_service motes_grpc motes_health_proto gRPC::grpc++_reflection)

motes_library(motes_http http motes_service motes_json PkgConfig::httplib)

# The dashboard, bundled into a source file. The build first fetches the two packages that it needs.
find_program(NODE NAMES node nodejs REQUIRED)
set(assets ${PROJECT_BINARY_DIR}/generated/dashboard_assets.cc)
file(GLOB_RECURSE pages CONFIGURE_DEPENDS dashboard/* ${PROJECT_SOURCE_DIR}/examples/*)
add_custom_command(
  OUTPUT ${assets}
  COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/dashboard/install.sh --omit=dev
  COMMAND ${NODE} ${CMAKE_CURRENT_SOURCE_DIR}/dashboard/build.mjs ${assets} $<TARGET_FILE:method_names>
  DEPENDS method_names ${pages} ${PROJECT_SOURCE_DIR}/package-lock.json
  VERBATIM)
target_sources(motes_http PRIVATE ${assets})

add_executable(motes-server main.cc crash_notice.cc flags.cc host.cc)
target_link_libraries(motes-server PRIVATE motes_rpc motes_http CLI11::CLI11)
