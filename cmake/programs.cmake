# setspice, and where MPI is found, setspice-mpi.

# A quarter of the time of dense runs would be the C library's malloc. Only the programs replace it.
add_library(setspice_allocator INTERFACE)
find_library(MIMALLOC_LIBRARY mimalloc)
if(MIMALLOC_LIBRARY AND NOT SETSPICE_SANITIZE)
  target_sources(setspice_allocator INTERFACE ${PROJECT_SOURCE_DIR}/cli/allocator.cpp)
  target_link_libraries(setspice_allocator INTERFACE ${MIMALLOC_LIBRARY})
endif()

add_executable(setspice_program cli/main.cpp)
set_target_properties(setspice_program PROPERTIES OUTPUT_NAME setspice)
target_link_libraries(setspice_program PRIVATE setspice setspice_internal setspice_allocator)

if(SETSPICE_MPI)
  set(MPI_CXX_SKIP_MPICXX ON)
  # Debian can have two at once. Unless another is asked for or on the path, take the one that the tests use.
  find_program(MPI_ON_PATH mpicxx)
  if(MPI_ON_PATH STREQUAL "/usr/bin/mpicxx" AND EXISTS /usr/bin/mpicxx.mpich AND NOT DEFINED MPI_HOME
     AND (NOT MPI_CXX_COMPILER OR MPI_CXX_COMPILER STREQUAL "/usr/bin/mpicxx"))
    get_cmake_property(cached CACHE_VARIABLES)  # what was found before MPICH was installed
    list(FILTER cached INCLUDE REGEX "^MPI_CXX_|^MPI_.*_LIBRARY$")
    foreach(name IN LISTS cached)
      unset(${name} CACHE)
    endforeach()
    set(MPI_CXX_COMPILER /usr/bin/mpicxx.mpich CACHE FILEPATH "")
  endif()
  find_package(MPI QUIET COMPONENTS CXX)
endif()
if(SETSPICE_MPI AND MPI_FOUND)
  add_executable(setspice_mpi cli/mpi/main.cpp cli/mpi/cluster.cpp)
  set_target_properties(setspice_mpi PROPERTIES OUTPUT_NAME setspice-mpi)
  target_link_libraries(setspice_mpi PRIVATE setspice setspice_internal setspice_allocator MPI::MPI_CXX)
  add_dependencies(setspice_program setspice_mpi)
endif()
