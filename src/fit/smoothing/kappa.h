/* The scale of a kappa, and its first value, whichever criterion then chooses it. */
#ifndef HZ_FIT_SMOOTHING_KAPPA_H
#define HZ_FIT_SMOOTHING_KAPPA_H

#include "fit/optimizer/fitter.h"

/* The kappa at which the penalty has the data's curvature in the median coefficient: that of I[j][j] / (2 R[j][j]). */
double hz_balanced_kappa(const hz_fitter *fitter, size_t penalty);

/* Multiples of it: the least that is tried, and the most before the information is lost in rounding. */
#define HZ_LEAST_KAPPA 1e-6
#define HZ_MOST_KAPPA 1e12

/* The logarithms of the least and the most, over the kappa in force. */
typedef struct hz_log_kappa_range {
    double lowest, highest;
} hz_log_kappa_range;

hz_log_kappa_range hz_log_kappa_range_of(const hz_fitter *fitter, size_t penalty);

/* Puts the wanted kappas in force, short of any that would drown the information in rounding, and gives a first value
 * to automatic ones that have none. It needs the fitter's expansion. */
void hz_kappas_begin(hz_fitter *fitter);

bool hz_any_automatic(const hz_fitter *fitter);

#endif
