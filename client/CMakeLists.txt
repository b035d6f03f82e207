find_package(CLI11 CONFIG REQUIRED)
find_package(Iconv REQUIRED)

motes_library(motes_client cpp motes_grpc absl::random_random absl::status absl::statusor
              absl::str_format absl::strings absl::synchronization absl::time)
target_include_directories(motes_client PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/cpp>)
target_compile_features(motes_client PUBLIC cxx_std_20)
add_library(motes::client ALIAS motes_client)

motes_library(motes_cli cli motes_client motes_json CLI11::CLI11 Iconv::Iconv)
target_compile_definitions(motes_cli PRIVATE MOTES_CLI_VERSION="${PROJECT_VERSION}")
# The command spends its time waiting, and this halves the time to compile it.
target_compile_options(motes_cli PRIVATE -O1)

set(names ${PROJECT_BINARY_DIR}/generated/method_names.cc)
add_custom_command(OUTPUT ${names} COMMAND method_names > ${names} DEPENDS method_names)
target_sources(motes_cli PRIVATE ${names})

add_executable(motes cli/main.cc)
target_link_libraries(motes PRIVATE motes_cli)
