#ifndef HZ_FIT_INFERENCE_HYPOTHESES_CHI_SQUARE_H
#define HZ_FIT_INFERENCE_HYPOTHESES_CHI_SQUARE_H

#include <stddef.h>

/* Standard errors on each side of a 95% interval. */
#define HZ_NORMAL_95 1.959963984540054

/* The probability that a chi-square variable exceeds `statistic`; NaN for no degrees of freedom. */
double hz_chi_square_tail(double statistic, size_t degrees);

#endif
