#include "baseline/bspline.h"

#include "base/limits.h"

#include <string.h>

/* The cubics on a span depend on so many knots, of which so many lie before its start. */
enum { SPAN_KNOTS = 6, KNOTS_BEFORE = 2 };

double hz_knot_at(hz_knots knots, ptrdiff_t index) {
    const double *first = knots.values, *last = first + knots.count - 1;
    ptrdiff_t beyond = index - (last - first);
    if (index < 0) return knots.continued ? *first + (double)index * (first[1] - *first) : *first;
    if (beyond > 0) return knots.continued ? *last + (double)beyond * (*last - last[-1]) : *last;
    return first[index];
}

static double knot_near(hz_knots knots, size_t j, ptrdiff_t shift) {
    return hz_knot_at(knots, (ptrdiff_t)j + shift);
}

size_t hz_span_of(const double *knots, size_t count, double x) {
    size_t span = 0;
    for (size_t left = count - 1; left > 1; left -= left / 2) span += (knots[span + left / 2] < x) * (left / 2);
    return span;
}

/* A B-spline of order k on [low, high] gives (high - x) / (high - low) of its value to the one of order k + 1 that ends
 * at `high`, and the rest to the one that starts at `low`. */
static inline void cox_de_boor(const double near[SPAN_KNOTS], double x, double values[HZ_CUBIC]) {
    values[0] = 1;
#pragma GCC unroll 3
    for (size_t order = 1; order < HZ_CUBIC; order++) {
        double carried = 0;
#pragma GCC unroll 3
        for (size_t i = 0; i < order; i++) {
            double low = near[KNOTS_BEFORE + i + 1 - order], high = near[KNOTS_BEFORE + i + 1];
            double share = values[i] / (high - low);
            values[i] = carried + (high - x) * share;
            carried = (x - low) * share;
        }
        values[order] = carried;
    }
}

size_t hz_bspline_values(hz_knots knots, double x, double values[HZ_CUBIC]) {
    size_t span = hz_span_of(knots.values, knots.count, x);
    double near[SPAN_KNOTS];
    for (ptrdiff_t i = 0; i < SPAN_KNOTS; i++) near[i] = knot_near(knots, span, i - KNOTS_BEFORE);
    cox_de_boor(near, x, values);
    return span;
}

/* Division is slow, so the recurrence's widths are inverted once for each span. */
void hz_bspline_table(hz_knots knots, const double *x, size_t count, size_t *spans, double (*values)[HZ_CUBIC]) {
    double extended[HZ_MAX_KNOTS + SPAN_KNOTS] = {0}, inverses[HZ_CUBIC][HZ_MAX_KNOTS + SPAN_KNOTS];
    for (size_t i = 0; i < knots.count + SPAN_KNOTS - 2; i++) extended[i] = knot_near(knots, i, -KNOTS_BEFORE);
    for (size_t order = 1; order < HZ_CUBIC; order++)
        for (size_t high = KNOTS_BEFORE + 1; high < KNOTS_BEFORE + knots.count - 1 + order; high++)
            inverses[order][high] = 1 / (extended[high] - extended[high - order]);
    for (size_t point = 0; point < count; point++) spans[point] = hz_span_of(knots.values, knots.count, x[point]);
    for (size_t point = 0; point < count; point++) {
        double own[HZ_CUBIC] = {1}, at = x[point];
#pragma GCC unroll 3
        for (size_t order = 1; order < HZ_CUBIC; order++) {
            double carried = 0;
#pragma GCC unroll 3
            for (size_t i = 0; i < order; i++) {
                size_t high = spans[point] + KNOTS_BEFORE + i + 1;
                double share = own[i] * inverses[order][high];
                own[i] = carried + (extended[high] - at) * share;
                carried = (at - extended[high - order]) * share;
            }
            own[order] = carried;
        }
        for (size_t i = 0; i < HZ_CUBIC; i++) values[point][i] = own[i];
    }
}

/* The same recurrence, on polynomials. */
void hz_bspline_polynomials(hz_knots knots, size_t order, size_t span, double origin, double width,
                            double polynomials[HZ_HIGHEST_ORDER][HZ_HIGHEST_ORDER]) {
    memset(polynomials, 0, sizeof(double[HZ_HIGHEST_ORDER][HZ_HIGHEST_ORDER]));
    polynomials[0][0] = 1;
    for (ptrdiff_t reached = 1; reached < (ptrdiff_t)order; reached++) {
        double next[HZ_HIGHEST_ORDER][HZ_HIGHEST_ORDER] = {{0}};
        for (ptrdiff_t i = 0; i < reached; i++) {
            double low = knot_near(knots, span, i + 1 - reached), high = knot_near(knots, span, i + 1);
            for (ptrdiff_t m = 0; m < reached; m++) {
                double share = polynomials[i][m] / (high - low);
                next[i][m] += (high - origin) * share;
                next[i][m + 1] -= width * share;
                next[i + 1][m] += (origin - low) * share;
                next[i + 1][m + 1] += width * share;
            }
        }
        memcpy(polynomials, next, sizeof next);
    }
}

double hz_mspline_factor(hz_knots knots, size_t j) {
    return HZ_CUBIC / (knot_near(knots, j, 1) - knot_near(knots, j, -3));
}

double hz_greville_site(hz_knots knots, size_t j) {
    return (knot_near(knots, j, -2) + knot_near(knots, j, -1) + knot_near(knots, j, 0)) / 3;
}

void hz_bspline_roughness(hz_knots knots, double *matrix) {
    size_t size = knots.count + 2;
    memset(matrix, 0, size * size * sizeof *matrix);
    for (size_t span = 0; span + 1 < knots.count; span++) {
        /* On z in [-1, 1] the second derivative of c0 + c1 z + c2 z^2 + c3 z^3 in x is (2 c2 + 6 c3 z) / half^2. */
        double half = (knots.values[span + 1] - knots.values[span]) / 2, c[HZ_HIGHEST_ORDER][HZ_HIGHEST_ORDER];
        hz_bspline_polynomials(knots, HZ_CUBIC, span, knots.values[span] + half, half, c);
        for (size_t i = 0; i < HZ_CUBIC; i++)
            for (size_t j = 0; j < HZ_CUBIC; j++)
                matrix[(span + i) * size + span + j] +=
                    (8 * (c[i][2] * c[j][2]) + 24 * (c[i][3] * c[j][3])) / (half * half * half);
    }
}
