# MPI, with the HDF5 that was built for it. `scalapack_names` are the names that the matching ScaLAPACK may have.

# Debian keeps Open MPI and MPICH side by side under suffixes, and points the plain names at either. Where the system's
# own MPI is in use, the suffixed ones are taken, so that the compiler, the launcher and the libraries always match.
set(HAZFIT_MPI "" CACHE STRING "On Debian: openmpi (the default) or mpich")
find_program(HAZFIT_MPICC_ON_PATH mpicc)
mark_as_advanced(HAZFIT_MPICC_ON_PATH)
set(debian_mpi ${HAZFIT_MPI})
if(NOT debian_mpi AND MPI_C_COMPILER MATCHES "mpicc\\.(openmpi|mpich)$")
    set(debian_mpi ${CMAKE_MATCH_1})
elseif(NOT debian_mpi AND NOT MPI_C_COMPILER AND NOT MPI_HOME AND NOT DEFINED ENV{MPI_HOME} AND NOT CMAKE_CROSSCOMPILING
       AND HAZFIT_MPICC_ON_PATH MATCHES "^(/usr)?/bin/mpicc$")
    if(EXISTS /usr/bin/mpicc.openmpi)
        set(debian_mpi openmpi)
    elseif(EXISTS /usr/bin/mpicc.mpich)
        set(debian_mpi mpich)
    endif()
endif()

set(scalapack_names scalapack scalapack-openmpi)
if(debian_mpi)
    if(NOT EXISTS /usr/bin/mpicc.${debian_mpi})
        message(FATAL_ERROR "/usr/bin/mpicc.${debian_mpi} was not found. HAZFIT_MPI chooses between Debian's openmpi "
                            "and mpich; for another MPI, leave it empty and set MPI_C_COMPILER.")
    endif()
    set(MPI_C_COMPILER /usr/bin/mpicc.${debian_mpi} CACHE FILEPATH "MPI compiler for C")
    set(MPIEXEC_EXECUTABLE /usr/bin/mpiexec.${debian_mpi} CACHE FILEPATH "Executable for running MPI programs")
    if(NOT HDF5_ROOT AND NOT DEFINED ENV{HDF5_ROOT} AND EXISTS /usr/bin/h5pcc.${debian_mpi})
        set(HDF5_C_COMPILER_EXECUTABLE /usr/bin/h5pcc.${debian_mpi} CACHE FILEPATH "HDF5 C wrapper compiler")
    endif()
    set(scalapack_names scalapack-${debian_mpi} scalapack)
elseif(IS_ABSOLUTE "${MPI_C_COMPILER}")
    # FindMPI would take the first launcher on the PATH, which may be another MPI's.
    get_filename_component(mpi_programs ${MPI_C_COMPILER} DIRECTORY)
    find_program(MPIEXEC_EXECUTABLE mpiexec PATHS ${mpi_programs} NO_DEFAULT_PATH)
endif()

find_package(MPI REQUIRED COMPONENTS C)
set(HDF5_PREFER_PARALLEL ON)
find_package(HDF5 REQUIRED COMPONENTS C)
if(NOT HDF5_IS_PARALLEL)
    message(FATAL_ERROR "hazfit needs an HDF5 built with MPI (Debian: libhdf5-openmpi-dev); set HDF5_ROOT to one.")
endif()
