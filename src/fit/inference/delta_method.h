/* The delta method: the covariance on the reported scale is J C J', where C is the working covariance and J = d
 * reported / d working. Most rows of J hold one constant, so only the others are kept, and no rank needs the whole of
 * either matrix. */
#ifndef HZ_FIT_INFERENCE_DELTA_METHOD_H
#define HZ_FIT_INFERENCE_DELTA_METHOD_H

#include "fit/estimate.h"

/* Starts zeroed. A parameter is `curved` if its reported value is more than a constant times its working value. */
typedef struct hz_delta_method {
    const hz_row_block *covariance;
    size_t size, curved_count;
    double *units;       /* by parameter: the constant */
    size_t *curved_rows; /* by parameter: its row of `curved`, or HZ_NONE */
    double *curved;      /* [curved_count][size]: those rows of J C J' */
} hz_delta_method;

/* The estimate must have a covariance, and outlive `delta`. Clear `delta` even after a failure. */
hz_status hz_delta_init(hz_context *context, const hz_layout *layout, const hz_estimate *estimate,
                        hz_delta_method *delta);
void hz_delta_clear(hz_delta_method *delta);

/* These give their result to every rank. */
void hz_delta_diagonal(hz_context *context, const hz_delta_method *delta, double *variances);
void hz_delta_rows(hz_context *context, const hz_delta_method *delta, const size_t *rows, size_t count, double *values);
/* The leading size x size entries. */
void hz_delta_corner(hz_context *context, const hz_delta_method *delta, size_t size, double *corner);

#endif
