/* The sums over subjects from which a variant is tested, in the notation of null_fit.h. With g the centred variant and
 * B the sum of g C, the score's variance is V = A - B H^-1 B'. Matrices are K by K, with both triangles. */
#ifndef HZ_EXPOSURES_SCORE_MOMENTS_H
#define HZ_EXPOSURES_SCORE_MOMENTS_H

#include "exposures/score/batch.h"

typedef struct hz_score_moments {
    double *score;          /* U, the sum of g r */
    double *information;    /* A, the sum of g^2 W */
    double *explained;      /* B H^-1 B': what the fit's own parameters account for */
    double *squared_score;  /* the sum of g^2 r */
    double *outer_products; /* under robust variance, the sum of g^2 r r' */
    double *meat;           /* under robust variance, that of sandwich.h */
} hz_score_moments;

typedef struct hz_moment_work hz_moment_work;

/* `batch` is empty, and must outlive the work. NULL when memory runs out. */
hz_moment_work *hz_moment_work_create(hz_batch *batch);
void hz_moment_work_free(hz_moment_work *work);

/* The pass over the subjects, for the variants that are in the batch. */
void hz_sum_batch(hz_moment_work *work);

/* After it, for each of those variants in turn. The moments last until the next call. */
const hz_score_moments *hz_variant_moments(hz_moment_work *work, size_t variant);

#endif
