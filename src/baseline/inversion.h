/* Inverse cumulative intensities in closed form, with which simulation turns exponential draws into event times. */
#ifndef HZ_BASELINE_INVERSION_H
#define HZ_BASELINE_INVERSION_H

#include <math.h>

/* The time at which shape * rate^shape * t^(shape - 1), integrated from `start`, reaches `cumulative`. */
static inline double hz_weibull_event_time(double shape, double rate, double start, double cumulative) {
    return pow(pow(rate * start, shape) + cumulative, 1 / shape) / rate;
}

/* The same for level * exp(slope * (t - start)); infinite if it never does. */
static inline double hz_gompertz_event_time(double level, double slope, double start, double cumulative) {
    if (slope == 0) return start + cumulative / level;
    double growth = slope * cumulative / level;
    return growth > -1 ? start + log1p(growth) / slope : INFINITY;
}

#endif
