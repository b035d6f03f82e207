find_package(Boost CONFIG REQUIRED)
find_package(Eigen3 CONFIG REQUIRED)
find_package(hwy CONFIG REQUIRED)

set(abseil absl::cleanup absl::status absl::statusor absl::strings absl::str_format absl::flat_hash_map)

# Users of the installed libraries need none of those that are headers alone.
set(boost $<BUILD_INTERFACE:Boost::headers>)

motes_library(motes_calendar calendar)

motes_library(motes_language language motes_calendar ${abseil} ${boost})
motes_catalog(motes_language language/distributions/families core/language/distributions/family.h
              motes Family Families)

find_package(pugixml CONFIG REQUIRED)
# Debian's CMake package for libzip refers to programs that it does not install.
find_library(LIBZIP zip REQUIRED)
find_package(ZLIB REQUIRED)
find_library(LIBZSTD zstd REQUIRED)
motes_library(motes_data data motes_calendar ${abseil} absl::time pugixml::pugixml ${LIBZIP} ZLIB::ZLIB ${LIBZSTD}
              $<BUILD_INTERFACE:nlohmann_json::nlohmann_json>)

motes_library(motes_stats stats ${abseil} ${boost} $<BUILD_INTERFACE:Eigen3::Eigen>)

motes_library(motes_engine engine motes_language motes_data hwy::hwy)
# Kernels are built for AVX-512, AVX2, NEON and the baseline. The targets named here would add
# build time for CPUs that few servers have, or have no vector type of a known size.
target_compile_definitions(motes_engine PUBLIC
  "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SSE4|HWY_AVX3_DL|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)")

# A tape's operations are too short for an indirect jump, which many virtual machines predict poorly.
set_source_files_properties(engine/kernels/sweeps.cc engine/tape/runner.cc PROPERTIES COMPILE_FLAGS -fno-jump-tables)

# UBSan's checks of pointers force every vector into memory, which makes the kernels many times
# slower to compile and to run. ASan still watches their loads and stores.
if(MOTES_SANITIZE)
  file(GLOB kernels engine/kernels/*.cc)
  set_source_files_properties(${kernels} PROPERTIES COMPILE_OPTIONS
                              "-O2;-fno-sanitize=null,alignment,object-size,pointer-overflow")
endif()

motes_library(motes_filter filter motes_engine ${boost} $<BUILD_INTERFACE:Eigen3::Eigen>)
motes_catalog(motes_filter filter/kinds core/filter/method.h motes FilterKind Filters)

motes_library(motes_smooth smooth motes_filter)
motes_catalog(motes_smooth smooth/kinds core/smooth/method.h motes SmootherKind Smoothers)

find_package(NLopt CONFIG REQUIRED)
motes_library(motes_infer infer motes_smooth motes_stats NLopt::nlopt)
motes_catalog(motes_infer infer/optimize/kinds core/infer/optimize/optimizer.h motes OptimizerKind
              Optimizers)

# What jobs save. These messages are no part of the API. Those of the states that are structs are
# written from their headers.
add_executable(saved_messages tools/saved_messages.cc)
set_target_properties(saved_messages PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
target_include_directories(saved_messages PRIVATE ${PROJECT_SOURCE_DIR})
target_compile_options(saved_messages PRIVATE -O0)
target_link_libraries(saved_messages PRIVATE ${abseil} Boost::headers)
set(states ${PROJECT_BINARY_DIR}/generated/core/job/saved/states.proto)
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/generated/core/job/saved)
add_custom_command(OUTPUT ${states} COMMAND saved_messages > ${states}.new
                   COMMAND ${CMAKE_COMMAND} -E copy_if_different ${states}.new ${states}
                   DEPENDS saved_messages)
motes_proto_library(motes_states_proto pb ${PROJECT_BINARY_DIR}/generated core/job/saved/states.proto)
file(GLOB saved CONFIGURE_DEPENDS RELATIVE ${PROJECT_SOURCE_DIR} job/saved/*.proto)
motes_proto_library(motes_saved_proto pb ${PROJECT_SOURCE_DIR} ${saved})
add_dependencies(motes_saved_proto_sources motes_states_proto_sources)
target_link_libraries(motes_saved_proto PUBLIC motes_proto motes_states_proto)

motes_library(motes_job job motes_infer motes_saved_proto ZLIB::ZLIB)
motes_catalog(motes_job job/kinds core/job/registry.h motes JobKind Jobs)
motes_catalog(motes_job job/samplers core/job/fit/sampler_kind.h motes SamplerKind Samplers)
target_compile_definitions(motes_job PRIVATE MOTES_VERSION="${PROJECT_VERSION}")
# The time goes in the layers below. Here, more optimisation would only lengthen the build.
target_compile_options(motes_job PRIVATE $<$<CONFIG:Release>:-O1>)

add_executable(method_names tools/method_names.cc)
set_target_properties(method_names PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(method_names PRIVATE motes_job nlohmann_json::nlohmann_json)

# What other programs may use of all this. Highway's settings do not reach them.
motes_library(motes_core library absl::statusor motes_proto)
target_link_libraries(motes_core PRIVATE motes_job)
target_include_directories(motes_core PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/library>)
target_compile_features(motes_core PUBLIC cxx_std_20)
add_library(motes::core ALIAS motes_core)
