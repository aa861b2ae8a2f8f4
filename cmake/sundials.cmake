# CVODE, of SUNDIALS 6 or 7. Debian 12 has no CMake package for it.

find_library(CVODE_LIBRARY sundials_cvode REQUIRED)
find_path(SUNDIALS_INCLUDE_DIR sundials/sundials_config.h REQUIRED)
file(STRINGS ${SUNDIALS_INCLUDE_DIR}/sundials/sundials_config.h sundials_major REGEX "define SUNDIALS_VERSION_MAJOR ")
string(REGEX MATCH "[0-9]+" sundials_major "${sundials_major}")
if(NOT sundials_major MATCHES "^[67]$")
  message(FATAL_ERROR "setspice needs SUNDIALS 6 or 7, and ${SUNDIALS_INCLUDE_DIR} has version ${sundials_major}. "
                      "Set CMAKE_PREFIX_PATH to another installation.")
endif()

set(SUNDIALS_LIBRARIES ${CVODE_LIBRARY})
set(SUNDIALS_OPTIONS "")
if(NOT SUNDIALS_INCLUDE_DIR IN_LIST CMAKE_CXX_IMPLICIT_INCLUDE_DIRECTORIES)
  list(APPEND SUNDIALS_OPTIONS -isystem${SUNDIALS_INCLUDE_DIR})
endif()
if(sundials_major EQUAL 7)
  find_library(SUNDIALS_CORE_LIBRARY sundials_core REQUIRED)
  list(APPEND SUNDIALS_LIBRARIES ${SUNDIALS_CORE_LIBRARY})
  # Where it was built with MPI, its headers include mpi.h, and its calls take a communicator.
  file(STRINGS ${SUNDIALS_INCLUDE_DIR}/sundials/sundials_config.h sundials_mpi REGEX "define SUNDIALS_MPI_ENABLED 1")
  if(sundials_mpi)
    set(MPI_CXX_SKIP_MPICXX ON)
    find_package(MPI REQUIRED COMPONENTS CXX)
    list(TRANSFORM MPI_CXX_INCLUDE_DIRS PREPEND -isystem OUTPUT_VARIABLE mpi_includes)
    list(APPEND SUNDIALS_OPTIONS ${mpi_includes} ${MPI_CXX_COMPILE_OPTIONS} -DMPICH_SKIP_MPICXX -DOMPI_SKIP_MPICXX)
    list(APPEND SUNDIALS_LIBRARIES ${MPI_CXX_LIBRARIES})
  endif()
endif()
