/* Round numbers, for axes, bands and ranges. */
#ifndef HZ_BASE_ROUNDING_H
#define HZ_BASE_ROUNDING_H

/* The smallest of 1, 2 or 5 times a power of ten that is at least `least`, to a tolerance of 1e-9. */
double hz_round_step(double least);

/* count * step for such a step and a whole `count`, correctly rounded: 0.6 for 3 and 0.2, where the floating-point
 * product is 0.6000000000000001. */
double hz_round_multiple(double count, double step);

#endif
