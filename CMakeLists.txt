cmake_minimum_required(VERSION 3.25)
project(motes VERSION 1.0.0 LANGUAGES C CXX
        DESCRIPTION "Inference service for state-space models")

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
if(NOT CMAKE_BUILD_TYPE AND PROJECT_IS_TOP_LEVEL)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")

option(MOTES_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(MOTES_WERROR "Treat compiler warnings as errors" OFF)

set(MOTES_SANITIZE "" CACHE STRING "What to pass to -fsanitize=, such as address,undefined")

if(MOTES_SANITIZE)
  set(CMAKE_CXX_FLAGS_RELEASE "-O1 -DNDEBUG")
  add_compile_options(-fsanitize=${MOTES_SANITIZE} -fno-sanitize-recover=all -g1)
  add_link_options(-fsanitize=${MOTES_SANITIZE})
endif()

find_program(CCACHE ccache)
if(CCACHE)
  set(CMAKE_CXX_COMPILER_LAUNCHER
      ${CMAKE_COMMAND} -E env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} ${CCACHE})
endif()

# Multiply-adds are fused only where the code asks, so that results do not hang on the optimiser.
add_compile_options(-Wall -Wextra -Wno-sign-compare -Wno-missing-field-initializers
                    -ffp-contract=off $<$<BOOL:${MOTES_WERROR}>:-Werror>)

find_package(Threads REQUIRED)
find_package(absl CONFIG REQUIRED)
find_package(nlohmann_json CONFIG REQUIRED)
find_package(Protobuf REQUIRED)
find_package(gRPC CONFIG REQUIRED)

# A static library of every source file in or below `directory`. The arguments that follow are all
# that it may link, which keeps the dependencies pointing one way.
function(motes_library name directory)
  file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${directory}/*.cc)
  list(FILTER sources EXCLUDE REGEX "/main\\.cc$")
  add_library(${name} STATIC ${sources})
  target_include_directories(${name} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)
  target_link_libraries(${name} PUBLIC ${ARGN})
endfunction()

# Writes the function Collect`plural` of `header`, which joins the lists of `type` that the files in
# `directory` return. For the plural "Families", heavy_tailed.cc defines HeavyTailedFamilies().
function(motes_catalog target directory header namespace type plural)
  file(GLOB files CONFIGURE_DEPENDS ${directory}/*.cc)
  foreach(file IN LISTS files)
    cmake_path(GET file STEM stem)
    string(REGEX MATCHALL "[^_]+" words ${stem})
    set(name "")
    foreach(word IN LISTS words)
      string(SUBSTRING ${word} 0 1 initial)
      string(SUBSTRING ${word} 1 -1 rest)
      string(TOUPPER ${initial} initial)
      string(APPEND name ${initial}${rest})
    endforeach()
    string(APPEND declarations "std::vector<${type}> ${name}${plural}();\n")
    string(APPEND calls "  for (auto& each : ${name}${plural}()) all.push_back(each);\n")
  endforeach()
  set(source ${PROJECT_BINARY_DIR}/generated/Collect${plural}.cc)
  file(CONFIGURE OUTPUT ${source} CONTENT [[
#include "${header}"
namespace ${namespace} {
${declarations}
std::vector<${type}> Collect${plural}() {
  std::vector<${type}> all;
${calls}  return all;
}
}
]])
  target_sources(${target} PRIVATE ${source})
endfunction()

add_subdirectory(proto)
add_subdirectory(core)
add_subdirectory(server)
add_subdirectory(client)
add_subdirectory(deploy/package)

if(MOTES_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
