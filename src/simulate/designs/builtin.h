/* What the built-in designs share. Their times are in years. */
#ifndef HZ_SIMULATE_DESIGNS_BUILTIN_H
#define HZ_SIMULATE_DESIGNS_BUILTIN_H

#include "simulate/generator.h"

/* Rounds up to five decimals, which keeps text files short and every event after its subject's entry. */
static inline double hz_recorded(double value) {
    return ceil(value * 1e5) / 1e5;
}

/* 65 + 25 Beta(1.2, 2.2), by rejection. The fifth power of the density is proportional to x (1 - x)^6, which peaks at
 * x = 1/7, so no logarithm is needed. */
static inline double hz_draw_entry_age(hz_random *random) {
    const double peak = 46656.0 / 823543.0;
    for (;;) {
        double x = hz_random_uniform(random), u = hz_random_uniform(random);
        double cube = (1 - x) * (1 - x) * (1 - x), square = u * u;
        if (square * square * u * peak <= x * cube * cube) return hz_recorded(65 + 25 * x);
    }
}

#endif
