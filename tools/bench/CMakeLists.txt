# Each NAME.c here becomes build/bench/NAME.
file(GLOB benchmarks CONFIGURE_DEPENDS *.c)
foreach(source IN LISTS benchmarks)
    get_filename_component(name ${source} NAME_WE)
    add_executable(bench_${name} ${source})
    set_target_properties(bench_${name} PROPERTIES OUTPUT_NAME ${name}
                          RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}/bench")
    if(name STREQUAL "floor")
        # Only the floor is compiled for this processor, and with fast math.
        target_compile_options(bench_floor PRIVATE -std=gnu17 -O3 -march=native -ffast-math
                               $<$<STREQUAL:${CMAKE_SYSTEM_PROCESSOR},x86_64>:-mprefer-vector-width=512>)
        target_link_libraries(bench_floor PRIVATE m)
    else()
        target_link_libraries(bench_${name} PRIVATE hazfit_static)
    endif()
endforeach()
