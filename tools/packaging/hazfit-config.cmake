# find_package(hazfit) defines the target hazfit::hazfit, which brings MPI with it.
include(CMakeFindDependencyMacro)
enable_language(C) # MPI's C interface cannot be found from a project that has only C++ or Fortran
find_dependency(MPI COMPONENTS C)
include("${CMAKE_CURRENT_LIST_DIR}/hazfit-targets.cmake")
