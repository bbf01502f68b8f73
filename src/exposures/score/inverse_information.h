/* The inverse of a fit's penalized information H, whole on every rank. The stored covariance will not do: it includes
 * the uncertainty of the kappas, or is a sandwich. Parameters that are fixed, held or on their bound have zeros. */
#ifndef HZ_EXPOSURES_SCORE_INVERSE_INFORMATION_H
#define HZ_EXPOSURES_SCORE_INVERSE_INFORMATION_H

#include "fit/result.h"

/* Starts zeroed. */
typedef struct hz_inverse_information {
    size_t size;
    double *values;  /* [size][size] */
    hz_arrow *arrow; /* in their place, where the fit used one */
} hz_inverse_information;

/* It takes one pass. Clear the inverse even after a failure. */
hz_status hz_inverse_information_create(hz_context *context, const hz_fit *fit, const hz_cohort *cohort,
                                        hz_evaluator *evaluator, hz_inverse_information *inverse);
void hz_inverse_information_clear(hz_inverse_information *inverse);

/* Not collective: the products with `count` consecutive vectors. */
void hz_inverse_information_multiply(const hz_inverse_information *inverse, const double *vectors, size_t count,
                                     double *products);

#endif
