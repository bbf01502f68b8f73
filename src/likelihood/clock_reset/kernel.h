/* The vector code of the engine, which is built once for each instruction set. */
#ifndef HZ_LIKELIHOOD_CLOCK_RESET_KERNEL_H
#define HZ_LIKELIHOOD_CLOCK_RESET_KERNEL_H

#include "likelihood/clock_reset/pack.h"
#include "likelihood/clock_reset/sums.h"

/* A workspace is opaque here, since its layout depends on the set. */
typedef struct hz_reset_kernel {
    size_t lanes;
    void *(*create)(const hz_reset_model *model, double *sums); /* NULL: out of memory */
    void (*destroy)(void *workspace);
    /* Sets all outputs but the gradient and Hessian, which it adds to the sums. False: out of memory. */
    bool (*evaluate)(void *workspace, const hz_reset_block *block, hz_evaluation *evaluation);
} hz_reset_kernel;

#endif
