/* B-splines on knots that include both ends once; the ends count as many times as the order. On span s, between knots
 * s and s + 1, the functions s to s + order - 1 are not zero. */
#ifndef HZ_BASELINE_BSPLINE_H
#define HZ_BASELINE_BSPLINE_H

#include <stddef.h>

enum { HZ_CUBIC = 4, HZ_HIGHEST_ORDER = 5 };

/* The span (knots[s], knots[s + 1]] that holds x; the first or the last for an x outside. */
size_t hz_span_of(const double *knots, size_t count, double x);

/* The four cubic B-splines that are alive at x. Returns the span, which is also the index of the first. */
size_t hz_bspline_values(const double *knots, size_t count, double x, double values[HZ_CUBIC]);

/* The B-splines of `order` (1 to 5) on `span` as polynomials in z = (x - origin) / width:
 * function span + i is the sum over m of polynomials[i][m] z^m. Unused entries are zero. */
void hz_bspline_polynomials(const double *knots, size_t count, size_t order, size_t span, double origin, double width,
                            double polynomials[HZ_HIGHEST_ORDER][HZ_HIGHEST_ORDER]);

/* M_j / B_j for cubics: what makes function j integrate to one. */
double hz_mspline_factor(const double *knots, size_t count, size_t j);

/* Where cubic B-spline j has its weight: coefficients a + b * abscissa give the line a + b x. */
double hz_greville_site(const double *knots, size_t count, size_t j);

/* The integrals of B_i'' B_j'', a square matrix of count + 2 rows. */
void hz_bspline_roughness(const double *knots, size_t count, double *matrix);

#endif
