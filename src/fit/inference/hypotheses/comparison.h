/* The test between two nested fits: the likelihood-ratio test where it is valid, and for penalized fits or robust
 * errors the Wald test, in the larger fit, of the log hazard ratios that the smaller leaves out. */
#ifndef HZ_FIT_INFERENCE_HYPOTHESES_COMPARISON_H
#define HZ_FIT_INFERENCE_HYPOTHESES_COMPARISON_H

#include "fit/result.h"

typedef struct hz_comparison {
    const char *test;     /* its name, or NULL */
    const char *obstacle; /* if there is no test: the reason, as a phrase */
    double statistic, degrees, p;
} hz_comparison;

/* The fits may come in either order. */
hz_status hz_compare_fits(hz_context *context, const hz_fit *one, const hz_fit *other, hz_comparison *comparison);

#endif
