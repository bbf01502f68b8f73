/* Round numbers, for axes, bands and ranges. */
#ifndef HZ_BASE_ROUNDING_H
#define HZ_BASE_ROUNDING_H

/* The smallest of 1, 2 or 5 times a power of ten that is at least `least`, but for rounding. */
double hz_round_step(double least);

/* A whole number of such steps: 0.6 for three of 0.2, which their product is not. */
double hz_round_multiple(double count, double step);

#endif
