#include "fit/inference/hypotheses/chi_square.h"

#include <math.h>

/* With x = statistic / 2 and a = degrees / 2, the tail Q obeys Q(a + 1) = Q(a) + x^a exp(-x) / Gamma(a + 1), from
 * Q(1/2) = erfc(sqrt x) or Q(0) = 0. The terms are positive, and kept as logarithms so that none underflows early. */
double hz_chi_square_tail(double statistic, size_t degrees) {
    if (degrees == 0 || isnan(statistic)) return NAN;
    if (statistic <= 0) return 1;
    if (isinf(statistic)) return 0;
    double x = statistic / 2, a = degrees % 2 ? 0.5 : 0;
    double tail = degrees % 2 ? erfc(sqrt(x)) : 0, log_term = a * log(x) - x - log(tgamma(a + 1));
    for (size_t step = 0; step < degrees / 2; step++) {
        tail += exp(log_term);
        a += 1;
        log_term += log(x / a);
    }
    return fmin(tail, 1);
}
