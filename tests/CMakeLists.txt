find_package(Catch2 2.13 REQUIRED)
include(Catch)

file(GLOB_RECURSE test_sources CONFIGURE_DEPENDS *.cpp)
list(FILTER test_sources EXCLUDE REGEX "/tests/(bench|fuzz|package|sanitize)/")
add_executable(setspice_tests ${test_sources})
target_include_directories(setspice_tests PRIVATE .)
set_source_files_properties(support/files.cpp PROPERTIES COMPILE_DEFINITIONS SETSPICE_PROGRAM="$<TARGET_FILE:setspice_program>")
target_compile_definitions(setspice_tests PRIVATE SETSPICE_ROOT="${PROJECT_SOURCE_DIR}")
target_compile_options(setspice_tests PRIVATE -O0)  # the work is in the library, and this halves the time to build
target_link_libraries(setspice_tests PRIVATE setspice setspice_internal Catch2::Catch2 fmt::fmt yaml-cpp)
add_dependencies(setspice_tests setspice_program)
catch_discover_tests(setspice_tests)

add_executable(yardstick EXCLUDE_FROM_ALL bench/yardstick.cpp)
target_compile_options(yardstick PRIVATE -O3 -march=native)
target_link_libraries(yardstick PRIVATE Eigen3::Eigen)

# These are only built on demand. Having a target, they are linted like the rest.
add_library(on_demand OBJECT EXCLUDE_FROM_ALL fuzz/fuzzer.cpp package/main.cpp sanitize/plain_threads.cpp)
target_link_libraries(on_demand PRIVATE setspice setspice_internal)

if(SETSPICE_SANITIZE STREQUAL "address" AND CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
  add_executable(fuzzer fuzz/fuzzer.cpp)
  target_link_libraries(fuzzer PRIVATE setspice setspice_internal -fsanitize=fuzzer)
endif()
