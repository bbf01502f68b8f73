/* The vector code of the time-dependent engine, which is built once for each instruction set. */
#ifndef HZ_LIKELIHOOD_TIME_DEPENDENT_KERNEL_H
#define HZ_LIKELIHOOD_TIME_DEPENDENT_KERNEL_H

#include "likelihood/engine.h"
#include "likelihood/time_dependent/pack.h"

typedef struct hz_section_kernel {
    size_t lanes;
    /* A workspace; NULL for want of memory. */
    void *(*create)(const hz_time_model *model);
    void (*destroy)(void *workspace);
    /* False for want of memory. */
    bool (*evaluate)(void *workspace, const hz_sections *sections, hz_evaluation *evaluation);
} hz_section_kernel;

extern const hz_section_kernel hz_time_dependent_kernel_portable, hz_time_dependent_kernel_avx2,
    hz_time_dependent_kernel_avx512, hz_time_dependent_kernel_neon;

#endif
