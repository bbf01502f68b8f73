/* The distribution of a score over the ways of dealing a variant's values to the subjects. It holds however few events
 * its carriers have, since it comes from the residuals themselves.
 *
 * A contrast is a linear combination a'r of a subject's residuals, so that its score is a'U. There are two for each
 * transition: the efficient one, which the other transitions' effects leave unchanged, and an orthonormal component,
 * whose squares add up to the joint statistic. */
#ifndef HZ_EXPOSURES_SCORE_TAIL_PERMUTATION_H
#define HZ_EXPOSURES_SCORE_TAIL_PERMUTATION_H

#include "exposures/score/moments.h"

typedef struct hz_contrast {
    double *direction; /* a */
    hz_residual_distribution residuals;
    /* A subject's exposure h is its a'W a, or under robust variance its (a'r)^2, less `slope` times its a'r. That
     * regression takes out what its own outcome adds. */
    double slope, exposure_mean, exposure_variance;
    double effective_subjects; /* Kish's number, with a'W a as the weights */
} hz_contrast;

/* Starts zeroed. Matrices are K by K. */
typedef struct hz_permutation {
    const hz_null_fit *null;
    bool *informative;                   /* by transition: the genotyped subjects say something about it */
    double *information, *covariance;    /* the mean of W, and the covariance of r */
    hz_contrast *efficient, *components; /* by transition; set where it is informative */
} hz_permutation;

/* False when memory runs out; clear it in any case. */
bool hz_permutation_init(hz_permutation *permutation, const hz_null_fit *null);
void hz_permutation_clear(hz_permutation *permutation);

/* A variant's score a'U over its standard deviation among the permutations. */
double hz_permutation_z(const hz_contrast *contrast, const hz_score_moments *moments, size_t transitions,
                        double squares);

/* The sum of g^2 h over its mean among the permutations, if that differs from 1 by more than chance; otherwise 1. Such
 * carriers are not like other subjects: they may be older, or more often in the transition's origin. */
double hz_excess_exposure(const hz_null_fit *null, const hz_contrast *contrast, const hz_score_moments *moments,
                          const hz_multiplier_distribution *multipliers);

/* The share of the score's variance that is left after adjusting for the fit's parameters, if they explain more than
 * they would by chance; otherwise 1. With clusters it is always taken, and includes their design effect. */
double hz_adjusted_share(const hz_null_fit *null, const hz_contrast *contrast, const hz_score_moments *moments);

#endif
