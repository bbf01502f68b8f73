/* B-splines on knots that list both ends once; beyond the ends lie as many more as the order needs. On span s, between
 * knots s and s + 1, the functions s to s + order - 1 are not zero. Cubics on n knots are n + 2 functions. */
#ifndef HZ_BASELINE_BSPLINE_H
#define HZ_BASELINE_BSPLINE_H

#include <stdbool.h>
#include <stddef.h>

enum { HZ_CUBIC = 4, HZ_HIGHEST_ORDER = 5 };

typedef struct hz_knots {
    const double *values;
    size_t count;
    bool continued; /* those beyond an end go on at the spacing of its span; otherwise they repeat the end */
} hz_knots;

/* Knot number `index`, which may lie before the first or after the last. */
double hz_knot_at(hz_knots knots, ptrdiff_t index);

/* The span (knots[s], knots[s + 1]] that holds x; the first or the last for an x outside. */
size_t hz_span_of(const double *knots, size_t count, double x);

/* The four cubic B-splines that are not zero at x, by the Cox-de Boor recurrence. Returns the span, which is also the
 * index of the first. */
size_t hz_bspline_values(hz_knots knots, double x, double values[HZ_CUBIC]);

/* The same at `count` points, on at most HZ_MAX_KNOTS knots. */
void hz_bspline_table(hz_knots knots, const double *x, size_t count, size_t *spans, double (*values)[HZ_CUBIC]);

/* The B-splines of `order` (1 to 5) on `span` as polynomials in z = (x - origin) / width:
 * function span + i is the sum over m of polynomials[i][m] z^m. Unused entries are zero. */
void hz_bspline_polynomials(hz_knots knots, size_t order, size_t span, double origin, double width,
                            double polynomials[HZ_HIGHEST_ORDER][HZ_HIGHEST_ORDER]);

/* M_j / B_j = 4 / (the length of the support of cubic B_j): what makes the M-spline M_j integrate to one. */
double hz_mspline_factor(hz_knots knots, size_t j);

/* The Greville site g_j, the mean of the three inner knots of cubic B_j. Coefficients a + b g_j give a + b x. */
double hz_greville_site(hz_knots knots, size_t j);

/* The roughness matrix: the integrals of B_i'' B_j'' between the ends, in count + 2 rows and columns. */
void hz_bspline_roughness(hz_knots knots, double *matrix);

#endif
