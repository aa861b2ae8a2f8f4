cmake_minimum_required(VERSION 3.22)
project(setspice VERSION 0.1.0 DESCRIPTION "Simulates every trajectory of a SPICE deck at once" LANGUAGES CXX)

option(SETSPICE_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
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
find_library(CVODE_LIBRARY sundials_cvode REQUIRED)

add_library(setspice_warnings INTERFACE)
target_compile_options(setspice_warnings INTERFACE -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wno-sign-conversion
                       -Wno-missing-field-initializers $<$<BOOL:${SETSPICE_STRICT}>:-Werror>)
# GCC 12 sees an overlap in "literal" + std::string.
target_compile_options(setspice_warnings INTERFACE $<$<CXX_COMPILER_ID:GNU>:-Wno-restrict>)

file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS src/setspice/*.cpp)
list(FILTER library_sources EXCLUDE REGEX "/cli/(main\\.cpp$|allocator|mpi/)")
add_library(setspice STATIC ${library_sources})
add_library(setspice::setspice ALIAS setspice)
target_include_directories(setspice PUBLIC src)
target_compile_features(setspice PUBLIC cxx_std_20)
target_compile_definitions(setspice PRIVATE SETSPICE_VERSION="${PROJECT_VERSION}")
target_link_libraries(setspice PRIVATE setspice_warnings Boost::headers Eigen3::Eigen fmt::fmt TBB::tbb yaml-cpp
                                       ${GLPK_LIBRARY} ${DSDP_LIBRARY} ${CVODE_LIBRARY})

# A quarter of the time of dense runs is the C library's malloc. Only the programs replace it.
add_library(setspice_allocator INTERFACE)
find_library(MIMALLOC_LIBRARY mimalloc)
if(MIMALLOC_LIBRARY)
  target_sources(setspice_allocator INTERFACE ${PROJECT_SOURCE_DIR}/src/setspice/cli/allocator.cpp)
  target_link_libraries(setspice_allocator INTERFACE ${MIMALLOC_LIBRARY})
endif()

add_executable(setspice_program src/setspice/cli/main.cpp)
set_target_properties(setspice_program PROPERTIES OUTPUT_NAME setspice)
target_link_libraries(setspice_program PRIVATE setspice setspice_warnings setspice_allocator)

if(SETSPICE_MPI)
  set(MPI_CXX_SKIP_MPICXX ON)
  find_package(MPI COMPONENTS CXX)
endif()
if(SETSPICE_MPI AND MPI_FOUND)
  add_executable(setspice_mpi src/setspice/cli/mpi/main.cpp src/setspice/cli/mpi/cluster.cpp)
  set_target_properties(setspice_mpi PROPERTIES OUTPUT_NAME setspice-mpi)
  target_link_libraries(setspice_mpi PRIVATE setspice setspice_warnings setspice_allocator MPI::MPI_CXX)
endif()

if(SETSPICE_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
