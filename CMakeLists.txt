cmake_minimum_required(VERSION 3.22)
project(setspice VERSION 0.1.0 DESCRIPTION "Simulates every trajectory of a SPICE deck at once" LANGUAGES CXX)

option(SETSPICE_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(SETSPICE_PROGRAMS "Build and install the programs" ${PROJECT_IS_TOP_LEVEL})
set(SETSPICE_SANITIZE "" CACHE STRING "address (with undefined, and with Clang the fuzzers) or thread")
option(SETSPICE_MPI "Build setspice-mpi, if MPI is found" ${PROJECT_IS_TOP_LEVEL})
option(SETSPICE_STRICT "Treat compiler warnings as errors" ${PROJECT_IS_TOP_LEVEL})

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
string(REPLACE "-O3" "-O2" CMAKE_CXX_FLAGS_RELEASE "${CMAKE_CXX_FLAGS_RELEASE}")  # as fast, and quicker to build
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

find_package(Boost 1.74 REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(fmt REQUIRED)
find_package(TBB REQUIRED)
find_package(yaml-cpp REQUIRED)
find_library(GLPK_LIBRARY glpk REQUIRED)
find_library(DSDP_LIBRARY dsdp REQUIRED)
find_library(NETTLE_LIBRARY nettle REQUIRED)
find_library(KLU_LIBRARY klu REQUIRED)
find_path(KLU_INCLUDE_DIR klu.h PATH_SUFFIXES suitesparse REQUIRED)
include(cmake/sundials.cmake)

# What our own code is compiled with. Users see only include/.
add_library(setspice_internal INTERFACE)
target_include_directories(setspice_internal INTERFACE ${PROJECT_SOURCE_DIR})
target_compile_options(setspice_internal INTERFACE -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wno-sign-conversion
                       -Wno-missing-field-initializers $<$<BOOL:${SETSPICE_STRICT}>:-Werror>)
# GCC 12 sees an overlap in "literal" + std::string.
target_compile_options(setspice_internal INTERFACE $<$<CXX_COMPILER_ID:GNU>:-Wno-restrict>)

file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS netlist/*.cpp mna/*.cpp pwa/*.cpp analysis/*.cpp report/*.cpp
     cli/*.cpp library/*.cpp)
list(FILTER library_sources EXCLUDE REGEX "/cli/(main\\.cpp$|allocator|mpi/)")
if(SETSPICE_SANITIZE)
  include(cmake/sanitize.cmake)
endif()

set(assets ${PROJECT_SOURCE_DIR}/report/html)
file(READ ${assets}/page.css page_style)
file(READ ${assets}/page.js page_script)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${assets}/page.css ${assets}/page.js)
configure_file(${assets}/assets.cpp.in assets.cpp @ONLY)

add_library(setspice STATIC ${library_sources} ${PROJECT_BINARY_DIR}/assets.cpp)
add_library(setspice::setspice ALIAS setspice)
target_include_directories(setspice PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_compile_features(setspice PUBLIC cxx_std_20)
target_compile_definitions(setspice PRIVATE SETSPICE_VERSION="${PROJECT_VERSION}")
target_compile_options(setspice PRIVATE $<$<CONFIG:>:-O2>)  # a project without a build type still wants it fast
target_link_libraries(setspice PRIVATE $<BUILD_INTERFACE:setspice_internal> $<BUILD_INTERFACE:Boost::headers>
                      $<BUILD_INTERFACE:Eigen3::Eigen> fmt::fmt TBB::tbb yaml-cpp ${GLPK_LIBRARY} ${DSDP_LIBRARY}
                      ${KLU_LIBRARY} ${NETTLE_LIBRARY} ${SUNDIALS_LIBRARIES})
# Nearly every file reads these, which took a third of its time. ccache needs the option.
if(NOT SETSPICE_SANITIZE)
  target_precompile_headers(setspice PRIVATE <algorithm> <array> <atomic> <chrono> <cmath> <complex> <filesystem> <functional>
                            <map> <memory> <mutex> <numeric> <optional> <set> <span> <string> <variant> <vector> <fmt/core.h>)
  target_compile_options(setspice PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fpch-preprocess>)
  # The first has options of its own. With the header, GCC 12 fails on the intrinsics of Eigen unless it optimises.
  set_source_files_properties(analysis/tran/stiff_solver.cpp pwa/linear/matrix.cpp PROPERTIES SKIP_PRECOMPILE_HEADERS ON)
endif()
set_source_files_properties(pwa/linear/sparse_lu.cpp PROPERTIES COMPILE_OPTIONS -isystem${KLU_INCLUDE_DIR})
set_source_files_properties(analysis/tran/stiff_solver.cpp PROPERTIES COMPILE_OPTIONS "${SUNDIALS_OPTIONS}")

if(SETSPICE_PROGRAMS)
  include(cmake/programs.cmake)
  include(cmake/install.cmake)
endif()
if(SETSPICE_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
