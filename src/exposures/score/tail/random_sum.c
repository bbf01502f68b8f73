#include "exposures/score/tail/random_sum.h"

#include "exposures/score/tail/log_tails.h"

#include <complex.h>
#include <math.h>

/* Four cumulants give K_R(t) to 1e-4 while |t R| is below this. */
static const double SERIES_RANGE = 0.2;
/* This share of S's variance is added as a normal term, so that every value has a saddlepoint. */
static const double LEAST_NORMAL_SHARE = 1e-6;
/* A tail that is smaller than another by this logarithm adds nothing to it. */
static const double NEGLIGIBLE = 7;
/* The peaks matter under some 40 events, and the inversion is worth its time in a tail under 1%. */
static const double PEAKED = 0.05, LOG_INVERTED_TAIL = -4.6;

enum { MOST_STEPS = 100, INVERSION_NODES = 512, MOST_INVERTED_VALUES = 8 };

void hz_tabulate_residuals(const double *values, const float *frequencies, size_t count,
                           hz_residual_distribution *distribution) {
    struct {
        double total, sum, squares;
    } bins[HZ_RESIDUAL_BINS] = {0};
    double low = INFINITY, high = -INFINITY, total = 0, mean = 0;
    for (size_t i = 0; i < count; i++) {
        if (frequencies[i] == 0) continue;
        low = fmin(low, values[i]);
        high = fmax(high, values[i]);
        total += frequencies[i];
        mean += frequencies[i] * values[i];
    }
    mean /= total;
    for (size_t i = 0; i < count && high > low; i++) {
        if (frequencies[i] == 0) continue;
        size_t bin = hz_smaller((size_t)((values[i] - low) / (high - low) * HZ_RESIDUAL_BINS), HZ_RESIDUAL_BINS - 1);
        bins[bin].total += frequencies[i];
        bins[bin].sum += frequencies[i] * (values[i] - mean);
        bins[bin].squares += frequencies[i] * (values[i] - mean) * (values[i] - mean);
    }
    *distribution = (hz_residual_distribution){0};
    for (size_t bin = 0; bin < HZ_RESIDUAL_BINS; bin++) {
        if (bins[bin].total == 0) continue;
        double centre = bins[bin].sum / bins[bin].total;
        double deviation = sqrt(fmax(bins[bin].squares / bins[bin].total - centre * centre, 0));
        for (int side = -1; side <= 1; side += 2) {
            double value = centre + side * deviation, probability = bins[bin].total / total / 2;
            distribution->values[distribution->count] = value;
            distribution->probabilities[distribution->count++] = probability;
            distribution->low = fmin(distribution->low, value);
            distribution->high = fmax(distribution->high, value);
            distribution->variance += probability * value * value;
            distribution->third += probability * value * value * value;
            distribution->fourth += probability * value * value * value * value;
        }
    }
    distribution->fourth -= 3 * distribution->variance * distribution->variance;
}

double hz_multiplier_power_sum(const hz_multiplier_distribution *multipliers, int power) {
    double sum = power == 2 ? multipliers->within : 0;
    for (size_t j = 0; j < multipliers->count; j++) {
        double term = multipliers->frequencies[j];
        for (int i = 0; i < power; i++) term *= multipliers->values[j];
        sum += term;
    }
    return sum;
}

double hz_non_normality(const hz_residual_distribution *residuals, const hz_multiplier_distribution *multipliers) {
    double variance = residuals->variance * hz_multiplier_power_sum(multipliers, 2);
    double third = residuals->third * hz_multiplier_power_sum(multipliers, 3);
    double fourth = residuals->fourth * hz_multiplier_power_sum(multipliers, 4);
    return (third * third / variance + fabs(fourth)) / (variance * variance);
}

/* S, or -S for the lower tail. */
typedef struct random_sum {
    const hz_residual_distribution *residuals;
    const hz_multiplier_distribution *multipliers;
    double repeats, sign;
    double variance, normal_variance;
    bool invertible;
} random_sum;

/* A cumulant generating function at t, and its first two derivatives. */
typedef struct cgf {
    double t, value, slope, curvature;
} cgf;

/* The largest t R, which is taken out of the exponentials. */
static double largest_exponent(const hz_residual_distribution *residuals, double t) {
    return fmax(t * residuals->low, t * residuals->high);
}

static cgf residual_cgf(const hz_residual_distribution *residuals, double t) {
    if (fabs(t) * fmax(-residuals->low, residuals->high) < SERIES_RANGE) {
        double second = residuals->variance, third = residuals->third * t, fourth = residuals->fourth * t * t;
        return (cgf){t, t * t * (second / 2 + third / 6 + fourth / 24), t * (second + third / 2 + fourth / 6),
                     second + third + fourth / 2};
    }
    double shift = largest_exponent(residuals, t), total = 0, sum = 0, squares = 0;
    for (size_t i = 0; i < residuals->count; i++) {
        double value = residuals->values[i], tilted = residuals->probabilities[i] * exp(t * value - shift);
        total += tilted;
        sum += tilted * value;
        squares += tilted * value * value;
    }
    double mean = sum / total;
    return (cgf){t, shift + log(total), mean, fmax(squares / total - mean * mean, 0)};
}

static cgf sum_cgf(const random_sum *sum, double t) {
    cgf whole = {t, sum->normal_variance * t * t / 2, sum->normal_variance * t, sum->normal_variance};
    for (size_t j = 0; j < sum->multipliers->count; j++) {
        double g = sum->sign * sum->multipliers->values[j], frequency = sum->repeats * sum->multipliers->frequencies[j];
        cgf one = residual_cgf(sum->residuals, g * t);
        whole.value += frequency * one.value;
        whole.slope += frequency * g * one.slope;
        whole.curvature += frequency * g * g * one.curvature;
    }
    return whole;
}

/* Solves K'(t) = s > 0 by Newton's method on the logarithms, within a bracket. False once Chernoff's bound on the
 * logarithm of the tail, K(t) - t s, is below `least`. */
static bool find_saddlepoint(const random_sum *sum, double s, double least, cgf *at) {
    double low = 0, high = INFINITY, t = s / sum->variance;
    for (int step = 0; step < MOST_STEPS; step++) {
        *at = sum_cgf(sum, t);
        if (at->value - t * s < least) return false;
        if (fabs(at->slope - s) < 1e-6 * sqrt(at->curvature)) break;
        *(at->slope < s ? &low : &high) = t;
        double next = t + log(s / at->slope) * at->slope / at->curvature;
        t = next > low && next < fmin(high, 4 * t) ? next : isinf(high) ? 4 * t : (low + high) / 2;
    }
    return true;
}

/* logs[n] += frequency * log(M(t + i n step) / M(t)), where M is the moment generating function of g R. */
static void add_log_characteristic(const hz_residual_distribution *residuals, double g, double frequency, double t,
                                   double step, double complex *logs) {
    double real[INVERSION_NODES] = {0}, imaginary[INVERSION_NODES] = {0};
    double shift = largest_exponent(residuals, g * t);
    for (size_t i = 0; i < residuals->count; i++) {
        double value = g * residuals->values[i], cosine = cos(step * value), sine = sin(step * value);
        double x = residuals->probabilities[i] * exp(t * value - shift), y = 0;
        for (size_t n = 0; n < INVERSION_NODES; n++) {
            real[n] += x;
            imaginary[n] += y;
            double turned = x * cosine - y * sine;
            y = x * sine + y * cosine;
            x = turned;
        }
    }
    for (size_t n = 0; n < INVERSION_NODES; n++)
        logs[n] += frequency * (log(hypot(real[n], imaginary[n]) / real[0]) + I * atan2(imaginary[n], real[n]));
}

/* The tail over Chernoff's bound. The tail is the integral over y > 0 of Re[exp(K(z) - z s) / z] / pi at z = t + i y.
 * The trapezoidal rule adds copies of it at multiples of a period, which is chosen to make those negligible. A narrow
 * normal term, centred under the tilt t, makes the integrand vanish at the last node. */
static double invert(const random_sum *sum, cgf at, double s, double log_tail) {
    double period = fmax((NEGLIGIBLE - log_tail) / at.t, 8 * sqrt(at.curvature)), step = 2 * M_PI / period;
    double blur = 4 / (step * INVERSION_NODES), integral = 0;
    double complex logs[INVERSION_NODES] = {0};
    for (size_t j = 0; j < sum->multipliers->count; j++)
        add_log_characteristic(sum->residuals, sum->sign * sum->multipliers->values[j],
                               sum->multipliers->frequencies[j], at.t, step, logs);
    for (size_t n = 0; n < INVERSION_NODES; n++) {
        double y = (double)n * step;
        double complex exponent =
            logs[n] - (sum->normal_variance + blur * blur) * y * y / 2 + I * y * (sum->normal_variance * at.t - s);
        integral += (n == 0 ? 0.5 : 1) * creal(cexp(exponent) / (at.t + I * y));
    }
    return integral * step / M_PI;
}

/* Minus infinity if it is found to be below `least`. */
static double log_upper_tail(const random_sum *sum, double s, double least) {
    cgf at;
    if (!find_saddlepoint(sum, s, least, &at)) return -INFINITY;
    double bound = at.value - at.t * s, w = sqrt(-2 * bound), v = at.t * sqrt(at.curvature);
    double log_tail = fmin(hz_log_normal_tail(w + log(v / w) / w), bound);
    if (!sum->invertible || log_tail > LOG_INVERTED_TAIL || log_tail < least) return log_tail;
    double ratio = invert(sum, at, s, log_tail), inverted = bound + log(ratio);
    return ratio > 0 && inverted > log_tail - NEGLIGIBLE ? fmin(inverted, bound) : log_tail;
}

/* A power of a characteristic function is one only if it is whole. Many values of g fill the gaps between the peaks. */
static bool is_invertible(const random_sum *sum) {
    const hz_multiplier_distribution *multipliers = sum->multipliers;
    bool whole = sum->repeats == 1 && multipliers->count <= MOST_INVERTED_VALUES;
    for (size_t j = 0; whole && j < multipliers->count; j++)
        whole = multipliers->frequencies[j] == round(multipliers->frequencies[j]);
    return whole && hz_non_normality(sum->residuals, multipliers) > PEAKED;
}

double hz_random_sum_log_tail(const hz_residual_distribution *residuals, const hz_multiplier_distribution *multipliers,
                              double repeats, double z) {
    double variance = repeats * residuals->variance * hz_multiplier_power_sum(multipliers, 2);
    random_sum sum = {.residuals = residuals,
                      .multipliers = multipliers,
                      .repeats = repeats,
                      .sign = copysign(1, z),
                      .variance = variance,
                      .normal_variance =
                          repeats * residuals->variance * multipliers->within + LEAST_NORMAL_SHARE * variance};
    sum.invertible = is_invertible(&sum);
    double s = fabs(z) * sqrt(variance), near = log_upper_tail(&sum, s, -INFINITY);
    sum.sign = -sum.sign;
    double far = log_upper_tail(&sum, s, near - NEGLIGIBLE);
    /* No variable exceeds z standard deviations more often than Chebyshev's 1 / z^2. */
    return fmin(fmax(near, far) + log1p(exp(-fabs(near - far))), -2 * log(fabs(z)));
}
