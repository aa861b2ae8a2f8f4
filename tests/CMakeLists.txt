find_package(Catch2 2.13 REQUIRED)
include(Catch)

file(GLOB_RECURSE test_sources CONFIGURE_DEPENDS *.cpp)
add_executable(setspice_tests ${test_sources})
target_include_directories(setspice_tests PRIVATE .)
target_compile_definitions(setspice_tests PRIVATE SETSPICE_ROOT="${PROJECT_SOURCE_DIR}")
target_compile_options(setspice_tests PRIVATE -O0)  # the work is in the library, and this halves the time to build
target_link_libraries(setspice_tests PRIVATE setspice setspice_warnings Catch2::Catch2 fmt::fmt yaml-cpp)
catch_discover_tests(setspice_tests)
