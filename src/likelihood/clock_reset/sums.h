/* A block's derivatives in the variables, and the chain rule to the parameters. */
#ifndef HZ_LIKELIHOOD_CLOCK_RESET_SUMS_H
#define HZ_LIKELIHOOD_CLOCK_RESET_SUMS_H

#include "likelihood/clock_reset/reset_model.h"

/* The sums are a square matrix whose sum with its transpose is the Hessian, and one more row for the gradient. */
static inline size_t hz_reset_sums_size(const hz_reset_model *model) {
    return (model->variable_count + 1) * model->variable_count;
}

/* Sets the gradient and Hessian of `evaluation`, and zeroes the sums. */
void hz_reset_sums_to_parameters(const hz_reset_model *model, double *sums, hz_evaluation *evaluation);

#endif
