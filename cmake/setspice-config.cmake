# The library is static, so its users link what it uses.
include(CMakeFindDependencyMacro)
find_dependency(fmt)
find_dependency(TBB)
find_dependency(yaml-cpp)
include(${CMAKE_CURRENT_LIST_DIR}/setspice-targets.cmake)
