/* The likelihood-ratio test between two nested fits. */
#ifndef HZ_FIT_INFERENCE_HYPOTHESES_LIKELIHOOD_RATIO_H
#define HZ_FIT_INFERENCE_HYPOTHESES_LIKELIHOOD_RATIO_H

#include "fit/inference/hypotheses/nesting.h"

/* statistic = 2 (l_large - l_small), referred to the chi-square distribution whose degrees of freedom are the
 * difference in estimated parameters. Where there is an obstacle, the numbers are NaN. */
typedef struct hz_likelihood_ratio {
    /* NULL if both fits are unpenalized maxima on the same data, and the smaller is a special case of the larger.
     * Otherwise the reason, as a phrase. Errs on the side of refusing. */
    const char *obstacle;
    double statistic, degrees, p;
} hz_likelihood_ratio;

hz_likelihood_ratio hz_likelihood_ratio_test(const hz_fit *small, const hz_fit *large);

#endif
