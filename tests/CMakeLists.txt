# tests/AREA/test_NAME.c (cmocka) and tests/AREA/test_NAME.py (unittest) become the test AREA.NAME.
#   *_mpi.c       runs on one rank and on three
#   *_system.py   needs more than the program (a scheduler, a browser, R, a package build): label "system"
# Any other .c in a folder is a helper of that folder's tests; tests/support serves them all.
find_library(CMOCKA_LIBRARY cmocka)
find_program(HAZFIT_PYTHON NAMES python3 HINTS /usr/bin)
if(NOT CMOCKA_LIBRARY OR NOT HAZFIT_PYTHON)
    # Otherwise the cache would keep the option, and every later build would stop here too.
    set_property(CACHE HAZFIT_TESTS PROPERTY VALUE OFF)
    message(FATAL_ERROR "The tests need cmocka and Python 3 (Debian: libcmocka-dev, python3). HAZFIT_TESTS is now OFF, "
                        "so the next build leaves them out.")
endif()

# The tests find this build's launcher as `mpirun`, whichever MPI is the system's default. It is a script, since
# MPICH's launcher looks for its helper beside the name that it was called by.
file(WRITE ${CMAKE_CURRENT_BINARY_DIR}/mpirun "#!/bin/sh\nexec '${MPIEXEC_EXECUTABLE}' \"$@\"\n")
file(REMOVE ${PROJECT_BINARY_DIR}/launcher/mpirun)
file(COPY ${CMAKE_CURRENT_BINARY_DIR}/mpirun DESTINATION ${PROJECT_BINARY_DIR}/launcher
     FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)

set(environment
    OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_pml=ob1
    OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_odls_base_sigkill_timeout=0 OMPI_MCA_hwloc_base_binding_policy=none
    OMPI_MCA_ess_singleton_isolated=1 UCX_TLS=self,sysv OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE=1
    "PYTHONPATH=${CMAKE_CURRENT_SOURCE_DIR}/support" "HAZFIT=${PROJECT_BINARY_DIR}/bin/hazfit"
    "HAZFIT_DATA=${HAZFIT_DATA}" "HAZFIT_SOURCE=${PROJECT_SOURCE_DIR}" "HAZFIT_BUILD=${PROJECT_BINARY_DIR}")

function(hazfit_test name)
    add_test(NAME ${name} COMMAND ${ARGN})
    set_tests_properties(${name} PROPERTIES ENVIRONMENT "${environment}" SKIP_RETURN_CODE 77 TIMEOUT 400)
endfunction()

file(GLOB support_sources CONFIGURE_DEPENDS support/*.c)
add_library(test_support STATIC ${support_sources})
target_include_directories(test_support PUBLIC .)
target_link_libraries(test_support PUBLIC hazfit_static ${CMOCKA_LIBRARY})

file(GLOB tests CONFIGURE_DEPENDS */test_*.c */test_*.py)
foreach(source IN LISTS tests)
    string(REGEX MATCH "([^/]+)/test_([^/]+)\\.(c|py)$" ignored ${source})
    set(area ${CMAKE_MATCH_1})
    set(name ${area}.${CMAKE_MATCH_2})
    if(CMAKE_MATCH_3 STREQUAL "py")
        hazfit_test(${name} ${HAZFIT_PYTHON} ${source})
        if(name MATCHES "_system$")
            set_tests_properties(${name} PROPERTIES LABELS system TIMEOUT 1200) # some build the whole program
        endif()
        continue()
    endif()
    add_executable(${name} ${source})
    set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
    file(GLOB helpers CONFIGURE_DEPENDS ${area}/*.c)
    list(FILTER helpers EXCLUDE REGEX "/test_[^/]*$")
    if(helpers AND NOT TARGET helpers_${area})
        add_library(helpers_${area} STATIC ${helpers})
        target_link_libraries(helpers_${area} PUBLIC test_support)
    endif()
    target_link_libraries(${name} PRIVATE $<TARGET_NAME_IF_EXISTS:helpers_${area}> test_support)
    hazfit_test(${name} $<TARGET_FILE:${name}>)
    if(name MATCHES "_mpi$")
        hazfit_test(${name}.3 ${MPIEXEC_EXECUTABLE} -n 3 $<TARGET_FILE:${name}>)
    endif()
endforeach()

# The program as it is built without any optional library: these objects take the place of libhazfit's own.
set(optional_sources decompress.c format.c compression/block.c compression/codec.c parquet/codec.c)
list(TRANSFORM optional_sources PREPEND ${PROJECT_SOURCE_DIR}/src/table/source/)
list(TRANSFORM format_definitions REPLACE "=1$" "=0" OUTPUT_VARIABLE absent_libraries)
add_executable(hazfit_without_libraries ${PROJECT_SOURCE_DIR}/src/cli/main.c ${optional_sources})
target_compile_definitions(hazfit_without_libraries PRIVATE ${absent_libraries})
target_link_libraries(hazfit_without_libraries PRIVATE hazfit_commands)
set_target_properties(hazfit_without_libraries PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
