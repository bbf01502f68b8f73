# libhazfit (shared; static for the unit tests, which reach its internals) and the program.
file(GLOB_RECURSE library_sources CONFIGURE_DEPENDS src/*.c)
list(FILTER library_sources EXCLUDE REGEX "/src/cli/")
foreach(folder IN LISTS omitted_folders)
    list(FILTER library_sources EXCLUDE REGEX "/${folder}/")
endforeach()
file(GLOB_RECURSE reader_sources src/table/source/*.c)
set_source_files_properties(${reader_sources} PROPERTIES COMPILE_DEFINITIONS "${format_definitions}")
set(vector_sources ${library_sources})
list(FILTER vector_sources INCLUDE REGEX "\\.simd\\.c$")
list(FILTER library_sources EXCLUDE REGEX "\\.simd\\.c$")

add_library(hazfit_internal INTERFACE)
target_include_directories(hazfit_internal INTERFACE src include)
target_compile_definitions(hazfit_internal INTERFACE HZ_VERSION_TEXT="${PROJECT_VERSION}")
target_link_libraries(hazfit_internal INTERFACE hazfit_dependencies)

add_library(hazfit_objects OBJECT ${library_sources})
target_link_libraries(hazfit_objects PRIVATE hazfit_internal)
set(objects $<TARGET_OBJECTS:hazfit_objects>)

# The report's style sheet and script are included by the assembler.
set_source_files_properties(src/report/html/assets.c PROPERTIES COMPILE_OPTIONS "-Wa,-I${PROJECT_SOURCE_DIR}/src"
    OBJECT_DEPENDS "${PROJECT_SOURCE_DIR}/src/report/html/page.css;${PROJECT_SOURCE_DIR}/src/report/html/page.js")

# These loop over columns, which GCC vectorizes only at this level.
if(NOT HAZFIT_SANITIZE)
    set_source_files_properties(src/cohort/design/columns.c src/cohort/design/moments.c src/model/layout.c
                                src/table/column/convert.c src/exposures/genotypes/bgen_dosages.c
                                PROPERTIES COMPILE_OPTIONS -O3)
endif()

# These pass vectors that may be wider than a register, but only to inline functions, which have no ABI.
set(wide_vector_sources ${vector_sources})
list(FILTER wide_vector_sources INCLUDE REGEX "/likelihood/clocks/")
set_source_files_properties(${wide_vector_sources} PROPERTIES COMPILE_OPTIONS -Wno-psabi)

# Each *.simd.c is compiled once per instruction set; these flags reach no other file.
set(flags_portable "")
set(flags_avx2 -mavx2 -mfma)
set(flags_avx512 -mavx512f -mavx512dq -mfma)
set(flags_neon "")
set(instruction_sets portable)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    list(APPEND instruction_sets avx2 avx512)
elseif(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
    list(APPEND instruction_sets neon)
endif()
foreach(isa IN LISTS instruction_sets)
    add_library(hazfit_${isa} OBJECT ${vector_sources})
    target_link_libraries(hazfit_${isa} PRIVATE hazfit_internal)
    target_compile_definitions(hazfit_${isa} PRIVATE HZ_SIMD_TARGET=${isa})
    target_compile_options(hazfit_${isa} PRIVATE ${flags_${isa}} -ffp-contract=fast
                           $<$<NOT:$<BOOL:${HAZFIT_SANITIZE}>>:-O3>)
    list(APPEND objects $<TARGET_OBJECTS:hazfit_${isa}>)
endforeach()

add_library(hazfit_static STATIC ${objects})
target_link_libraries(hazfit_static PUBLIC hazfit_internal)
# A target in every build, so that the linter knows its flags.
add_library(leak_check OBJECT EXCLUDE_FROM_ALL tools/cmake/leak_check.c)
target_link_libraries(leak_check PRIVATE MPI::MPI_C)
if(HAZFIT_SANITIZE)
    target_sources(hazfit_static PRIVATE $<TARGET_OBJECTS:leak_check>)
endif()

add_library(hazfit SHARED ${objects})
target_link_libraries(hazfit PUBLIC MPI::MPI_C PRIVATE hazfit_dependencies)
target_include_directories(hazfit PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
set_target_properties(hazfit PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})

# src/cli/commands/NAME.c defines NAME_command; the list of them is generated.
file(GLOB program_sources CONFIGURE_DEPENDS src/cli/*.c src/cli/launch/*.c)
file(GLOB command_sources CONFIGURE_DEPENDS src/cli/commands/*.c)
set(command_list "")
foreach(source IN LISTS command_sources)
    get_filename_component(name ${source} NAME_WE)
    string(APPEND command_list "COMMAND(${name})\n")
endforeach()
file(CONFIGURE OUTPUT generated/command_list.h CONTENT "${command_list}")

list(FILTER program_sources EXCLUDE REGEX "/main\\.c$")
add_library(hazfit_commands OBJECT ${program_sources} ${command_sources})
target_include_directories(hazfit_commands PUBLIC src/cli ${PROJECT_BINARY_DIR}/generated)
target_link_libraries(hazfit_commands PUBLIC hazfit_static)
set_source_files_properties(src/cli/launch/mpiexec.c PROPERTIES COMPILE_DEFINITIONS HZ_MPIEXEC="${MPIEXEC_EXECUTABLE}")

add_executable(hazfit_program src/cli/main.c)
target_link_libraries(hazfit_program PRIVATE hazfit_commands)
set_target_properties(hazfit_program PROPERTIES OUTPUT_NAME hazfit)
