# All generated code, which the linter needs without a full build.
add_custom_target(motes_generated)

# Compiles the .proto files that follow, given relative to `root`, into the static library `name`.
# `kind` is "pb" for the messages or "grpc.pb" for the stubs.
function(motes_proto_library name kind root)
  set(out ${PROJECT_BINARY_DIR}/generated)
  file(MAKE_DIRECTORY ${out})
  set(generator --cpp_out=${out})
  if(kind STREQUAL "grpc.pb")
    set(generator --grpc_out=${out} --plugin=protoc-gen-grpc=$<TARGET_FILE:gRPC::grpc_cpp_plugin>)
  endif()
  set(sources)
  foreach(file IN LISTS ARGN)
    string(REGEX REPLACE "proto$" ${kind} stem ${out}/${file})
    add_custom_command(
      OUTPUT ${stem}.cc ${stem}.h
      COMMAND protobuf::protoc ${generator} -I ${PROJECT_SOURCE_DIR}/proto -I ${out} -I ${root}
              ${root}/${file}
      DEPENDS ${root}/${file}
      VERBATIM)
    list(APPEND sources ${stem}.cc)
  endforeach()
  add_custom_target(${name}_sources DEPENDS ${sources})
  add_dependencies(motes_generated ${name}_sources)
  add_library(${name} STATIC ${sources})
  add_dependencies(${name} ${name}_sources)
  # Generated code is long and never hot.
  target_compile_options(${name} PRIVATE -O1 -w)
  target_include_directories(${name} SYSTEM PUBLIC $<BUILD_INTERFACE:${out}>)
  target_link_libraries(${name} PUBLIC protobuf::libprotobuf)
endfunction()

file(GLOB api CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} motes/v1/*.proto)

# The messages, and the rule by which a large one is cut into pages and put together again.
motes_proto_library(motes_proto pb ${CMAKE_CURRENT_SOURCE_DIR} ${api})
target_sources(motes_proto PRIVATE origins.cc pages.cc)
target_include_directories(motes_proto PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)

# The messages as JSON.
add_library(motes_json STATIC json.cc json_reader.cc text.cc)
target_link_libraries(motes_json PUBLIC motes_proto nlohmann_json::nlohmann_json absl::statusor
                                        absl::str_format absl::strings)

motes_proto_library(motes_grpc grpc.pb ${CMAKE_CURRENT_SOURCE_DIR} motes/v1/service.proto)
target_link_libraries(motes_grpc PUBLIC motes_proto gRPC::grpc++)

# The messages of gRPC's health service. gRPC implements the service, but links no description of it.
find_path(GRPC_PROTO_DIR grpc/health/v1/health.proto PATHS ${CMAKE_SYSTEM_PREFIX_PATH}
          PATH_SUFFIXES share/grpc-proto DOC "The files of the package grpc-proto" REQUIRED)
motes_proto_library(motes_health_proto pb ${GRPC_PROTO_DIR} grpc/health/v1/health.proto)
