find_package(CLI11 CONFIG REQUIRED)
find_package(OpenSSL REQUIRED)
find_package(spdlog CONFIG REQUIRED)
find_package(SQLite3 REQUIRED)

# What the server saves. These messages are no part of the API.
file(GLOB_RECURSE saved CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} *.proto)
set(messages motes_proto)
if(saved)
  motes_proto_library(motes_saved_proto pb ${PROJECT_SOURCE_DIR} ${saved})
  target_link_libraries(motes_saved_proto PUBLIC motes_proto)
  set(messages motes_saved_proto)
endif()

motes_library(motes_methods methods ${messages} motes_infer)
