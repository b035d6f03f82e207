# Defines motes::client and motes::core.
include(CMakeFindDependencyMacro)

# The searches for gRPC's own dependencies compile C.
enable_language(C)

find_dependency(Threads)
find_dependency(absl CONFIG)
find_dependency(Protobuf)
find_dependency(gRPC CONFIG)
find_dependency(hwy CONFIG)
find_dependency(NLopt CONFIG)
find_dependency(pugixml CONFIG)
find_dependency(ZLIB)

include(${CMAKE_CURRENT_LIST_DIR}/motes-targets.cmake)
