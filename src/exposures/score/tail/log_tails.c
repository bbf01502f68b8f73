#include "exposures/score/tail/log_tails.h"

#include "fit/inference/hypotheses/chi_square.h"

#include <math.h>

/* Below this statistic the tail itself is far from underflow. */
static const double LARGE_STATISTIC = 1000;
enum { SERIES_TERMS = 12, NEWTON_STEPS = 8 };

/* With x = statistic / 2 and a = degrees / 2, the tail's asymptotic series is
 * x^(a - 1) exp(-x) / Gamma(a) * (1 + (a - 1) / x + (a - 1)(a - 2) / x^2 + ...). */
double hz_log_chi_square_tail(double statistic, size_t degrees) {
    if (!(statistic > LARGE_STATISTIC) || isinf(statistic)) return log(hz_chi_square_tail(statistic, degrees));
    double x = statistic / 2, a = (double)degrees / 2, term = 1, series = 1;
    for (int i = 1; i < SERIES_TERMS; i++) {
        term *= (a - i) / x;
        series += term;
    }
    return (a - 1) * log(x) - x - log(tgamma(a)) + log(series);
}

double hz_log_normal_tail(double z) {
    return z > 0 ? hz_log_chi_square_tail(z * z, 1) - M_LN2 : log(erfc(z * M_SQRT1_2) / 2);
}

/* Newton's method in z. The logarithm of the tail is concave, and the start is above the root. */
double hz_chi_square_of_log_tail(double log_tail) {
    double z = sqrt(-2 * fmin(log_tail, 0));
    for (int step = 0; step < NEWTON_STEPS; step++) {
        double at = hz_log_chi_square_tail(z * z, 1);
        z += (at - log_tail) * exp(at + z * z / 2) * sqrt(M_PI_2);
    }
    return z * z;
}
