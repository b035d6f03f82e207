find_package(GTest CONFIG REQUIRED)
include(GoogleTest)

motes_library(motes_test_files files)
target_compile_definitions(motes_test_files PRIVATE MOTES_SOURCE_DIR="${PROJECT_SOURCE_DIR}")

# One test program from the source files in `directory`, linked with the arguments that follow.
function(motes_test name directory)
  file(GLOB sources CONFIGURE_DEPENDS ${directory}/*.cc)
  if(NOT sources)
    return()
  endif()
  add_executable(${name} ${sources})
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  target_compile_options(${name} PRIVATE -O1)
  target_link_libraries(${name} PRIVATE ${ARGN} motes_test_files GTest::gmock GTest::gtest_main)
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 PROPERTIES LABELS ${name})
endfunction()

motes_test(language_test core/language motes_filter)

motes_test(data_test core/data motes_data)

motes_test(stats_test core/stats motes_stats)

motes_test(kernels_test core/engine/kernels motes_engine)

# What tests/python/test_arm.py compares a build for ARM with.
add_executable(kernel_digests core/engine/kernels/digests/main.cc core/engine/kernels/every_kernel.cc)
set_target_properties(kernel_digests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
target_compile_options(kernel_digests PRIVATE -O1)
target_link_libraries(kernel_digests PRIVATE motes_engine)

motes_test(engine_test core/engine motes_engine)

motes_test(filter_test core/filter motes_filter)

motes_test(smooth_test core/smooth motes_smooth)

motes_test(infer_test core/infer motes_infer)

motes_test(job_test core/job motes_job)

motes_test(library_test core/library motes_core)

motes_library(motes_test_parts server/parts motes_jobs motes_test_files GTest::gtest)
target_compile_options(motes_test_parts PRIVATE -O1)

motes_test(store_test server/store motes_test_parts)

motes_test(pool_test server/pool motes_test_parts)

motes_test(server_test server motes_rpc motes_core motes_test_parts)

motes_test(client_test client motes_cli)

motes_test(end_to_end_test end_to_end motes_client nlohmann_json::nlohmann_json)
add_dependencies(end_to_end_test motes motes-server)

# The baseline of the benchmarks gets every advantage that the compiler can give it on this CPU.
add_executable(scalar_bench bench/scalar/main.cc)
set_target_properties(scalar_bench PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
target_include_directories(scalar_bench PRIVATE ${PROJECT_SOURCE_DIR})
target_compile_options(scalar_bench PRIVATE -O3 -march=native -ffp-contract=fast)
target_link_libraries(scalar_bench PRIVATE nlohmann_json::nlohmann_json)

add_executable(reader_bench bench/reader_bench.cc)
set_target_properties(reader_bench PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
target_link_libraries(reader_bench PRIVATE motes_data)

add_executable(store_bench bench/store_bench.cc)
set_target_properties(store_bench PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
target_compile_options(store_bench PRIVATE -O1)
target_link_libraries(store_bench PRIVATE motes_test_parts)

add_executable(accounting_bench bench/accounting_bench.cc)
set_target_properties(accounting_bench PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
target_compile_options(accounting_bench PRIVATE -O1)
target_link_libraries(accounting_bench PRIVATE motes_test_parts)

# Only a build for libFuzzer can link these.
foreach(subject model data archive)
  if(MOTES_SANITIZE MATCHES "fuzzer")
    add_executable(${subject}_fuzzer fuzz/${subject}_fuzzer.cc)
    set_target_properties(${subject}_fuzzer PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
    target_link_options(${subject}_fuzzer PRIVATE -fsanitize=fuzzer)
  else()
    add_library(${subject}_fuzzer OBJECT fuzz/${subject}_fuzzer.cc)
  endif()
  target_link_libraries(${subject}_fuzzer PRIVATE motes_language motes_data)
endforeach()
target_link_libraries(archive_fuzzer PRIVATE motes_job)

# The tests in other languages, with the tools that ./run test puts on the PATH.
set(pytest python3 -m pytest -q -p no:cacheprovider)
add_test(NAME Python COMMAND ${pytest} tests/python --ignore tests/python/operations
         --ignore tests/python/manual --ignore tests/python/released --ignore tests/python/language
         --ignore tests/python/after -m "not slow")
add_test(NAME Language COMMAND ${pytest} tests/python/language -m "not slow")
add_test(NAME After COMMAND ${pytest} tests/python/after -m "not slow")
add_test(NAME Manual COMMAND ${pytest} tests/python/manual -m "not slow")
add_test(NAME Released COMMAND ${pytest} tests/python/released)
add_test(NAME Operations COMMAND ${pytest} tests/python/operations -m "not slow")
add_test(NAME Installs COMMAND ${pytest} tests/python -m slow)
add_test(NAME Dashboard COMMAND node --test tests/dashboard/dashboard.test.mjs)
add_test(NAME DashboardWork COMMAND node --test tests/dashboard/work.test.mjs)
add_test(NAME DashboardViews COMMAND node --test tests/dashboard/views.test.mjs)
set_tests_properties(
  Python Language After Manual Released Operations Installs Dashboard DashboardWork DashboardViews
  PROPERTIES WORKING_DIRECTORY ${PROJECT_SOURCE_DIR} ENVIRONMENT MOTES_BIN=${PROJECT_BINARY_DIR}/bin
             LABELS script)
set_tests_properties(Installs PROPERTIES LABELS slow TIMEOUT 3000)
