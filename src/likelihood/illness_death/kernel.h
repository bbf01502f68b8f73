/* The vector code of the illness-death kernel, which is built once for each instruction set. */
#ifndef HZ_LIKELIHOOD_ILLNESS_DEATH_KERNEL_H
#define HZ_LIKELIHOOD_ILLNESS_DEATH_KERNEL_H

#include "likelihood/illness_death/pack.h"

typedef struct hz_batch_kernel {
    size_t lanes;
    /* The size of the aligned, zeroed workspace that `evaluate` takes. */
    size_t (*workspace_bytes)(const hz_kernel_model *model);
    void (*evaluate)(const hz_kernel_model *model, const hz_packed_block *packed, void *workspace,
                     hz_evaluation *evaluation);
} hz_batch_kernel;

extern const hz_batch_kernel hz_illness_death_kernel_portable, hz_illness_death_kernel_avx2,
    hz_illness_death_kernel_avx512, hz_illness_death_kernel_neon;

#endif
