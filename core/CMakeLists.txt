find_package(Boost REQUIRED)
find_package(Eigen3 CONFIG REQUIRED)
find_package(hwy CONFIG REQUIRED)

set(abseil absl::cleanup absl::status absl::statusor absl::strings absl::str_format absl::flat_hash_map)

motes_library(motes_language language ${abseil} Boost::headers)

find_package(pugixml CONFIG REQUIRED)
# Debian's CMake package for libzip refers to programs that it does not install.
find_library(LIBZIP zip REQUIRED)
motes_library(motes_data data ${abseil} absl::time nlohmann_json::nlohmann_json pugixml::pugixml
              ${LIBZIP})

motes_library(motes_stats stats ${abseil} Boost::headers Eigen3::Eigen)

motes_library(motes_engine engine motes_language motes_data hwy::hwy)
# Kernels are built for AVX-512, AVX2, NEON and plain scalar code. The other targets would add
# build time for CPUs that few servers have, or have no vector type of a known size.
target_compile_definitions(motes_engine PUBLIC
  "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SSE4|HWY_AVX3_DL|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)")

# With UBSan's checks in each of its unrolled loops, this file takes over ten minutes to compile.
if(MOTES_SANITIZE)
  set_source_files_properties(engine/kernels/chain.cc PROPERTIES COMPILE_OPTIONS -fno-sanitize=undefined)
endif()

motes_library(motes_filter filter motes_engine)

motes_library(motes_smooth smooth motes_filter)
find_package(NLopt CONFIG REQUIRED)
motes_library(motes_infer infer motes_smooth motes_stats NLopt::nlopt)
