/* A baseline tabulated span by span, for those who evaluate it at many times: the engines and the predictions. */
#ifndef HZ_BASELINE_SPANS_H
#define HZ_BASELINE_SPANS_H

#include "baseline/baseline.h"

#include <math.h>

/* The constants of the Cox-de Boor recurrence on one span. */
typedef struct hz_cubic_span {
    double below[HZ_CUBIC - 1], above[HZ_CUBIC - 1]; /* the nearest knots, going outwards */
    double inverses[HZ_CUBIC - 1][HZ_CUBIC - 1];     /* [degree - 1][i]: 1 / (above[i] - below[degree - 1 - i]) */
    double factors[HZ_CUBIC];                        /* from the B-splines to the functions that are wanted */
} hz_cubic_span;

/* One for each span, to be freed; NULL when memory runs out. The first gives B-splines, the second the functions that
 * the coefficients of a spline baseline multiply. */
hz_cubic_span *hz_bspline_spans(hz_knots knots);
hz_cubic_span *hz_baseline_spans(const hz_baseline *baseline);

/* The coefficient that a working parameter of a spline baseline stands for. */
static inline double hz_spline_coefficient(const hz_baseline *baseline, double parameter) {
    return baseline->family->link == HZ_LINK_LOG_COEFFICIENTS ? exp(parameter) : parameter;
}

/* The four functions of a span as polynomials in the time since it began: [function][power]. */
typedef struct hz_span_polynomials {
    double of[HZ_CUBIC][HZ_CUBIC];
} hz_span_polynomials;

/* What hz_baseline_values needs of a baseline of any family, to be freed; NULL when memory runs out. */
hz_span_polynomials *hz_baseline_polynomials(const hz_baseline *baseline);

/* The intensity at ascending times that no break separates. */
void hz_baseline_values(const hz_baseline *baseline, const hz_span_polynomials *polynomials, const double *parameters,
                        const double *times, size_t count, double *values);

/* The times inside the domain at which the intensity changes its formula, ascending. */
hz_knots hz_baseline_breaks(const hz_baseline *baseline);

#endif
