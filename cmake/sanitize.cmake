# A build under the sanitizers, which SETSPICE_SANITIZE names.

if(SETSPICE_SANITIZE STREQUAL "thread")
  set(sanitizers thread)
  # The sanitizer cannot see how oneTBB synchronises, so plain threads stand in for it.
  list(FILTER library_sources EXCLUDE REGEX "/analysis/runtime/parallel\\.cpp$")
  list(APPEND library_sources tests/sanitize/plain_threads.cpp)
else()
  set(sanitizers address,undefined)
  add_compile_definitions(_GLIBCXX_ASSERTIONS)
  if(CMAKE_CXX_COMPILER_ID STREQUAL "Clang")
    file(GLOB_RECURSE readers netlist/*.cpp mna/*.cpp)
    set_source_files_properties(${readers} PROPERTIES COMPILE_OPTIONS -fsanitize=fuzzer-no-link)
  endif()
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O1 -g1 -DNDEBUG")
add_compile_options(-fsanitize=${sanitizers} -fno-sanitize-recover=all -fno-omit-frame-pointer)
add_link_options(-fsanitize=${sanitizers})
