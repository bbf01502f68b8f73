#include "baseline/bspline.h"

#include <string.h>

/* Knot j + shift, with the ends repeated for ever. */
static double knot_at(const double *knots, size_t count, size_t j, ptrdiff_t shift) {
    ptrdiff_t index = (ptrdiff_t)j + shift;
    return knots[index < 0 ? 0 : (size_t)index >= count ? count - 1 : (size_t)index];
}

size_t hz_span_of(const double *knots, size_t count, double x) {
    size_t span = 0;
    for (size_t left = count - 1; left > 1; left -= left / 2)
        if (knots[span + left / 2] < x) span += left / 2;
    return span;
}

size_t hz_bspline_values(const double *knots, size_t count, double x, double values[HZ_CUBIC]) {
    size_t span = hz_span_of(knots, count, x);
    values[0] = 1;
    for (ptrdiff_t order = 1; order < HZ_CUBIC; order++) {
        double carried = 0;
        for (ptrdiff_t i = 0; i < order; i++) {
            double low = knot_at(knots, count, span, i + 1 - order), high = knot_at(knots, count, span, i + 1);
            double share = values[i] / (high - low);
            values[i] = carried + (high - x) * share;
            carried = (x - low) * share;
        }
        values[order] = carried;
    }
    return span;
}

/* The recurrence of hz_bspline_values, on polynomials. */
void hz_bspline_polynomials(const double *knots, size_t count, size_t order, size_t span, double origin, double width,
                            double polynomials[HZ_HIGHEST_ORDER][HZ_HIGHEST_ORDER]) {
    memset(polynomials, 0, sizeof(double[HZ_HIGHEST_ORDER][HZ_HIGHEST_ORDER]));
    polynomials[0][0] = 1;
    for (ptrdiff_t reached = 1; reached < (ptrdiff_t)order; reached++) {
        double next[HZ_HIGHEST_ORDER][HZ_HIGHEST_ORDER] = {{0}};
        for (ptrdiff_t i = 0; i < reached; i++) {
            double low = knot_at(knots, count, span, i + 1 - reached), high = knot_at(knots, count, span, i + 1);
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

double hz_mspline_factor(const double *knots, size_t count, size_t j) {
    return HZ_CUBIC / (knot_at(knots, count, j, 1) - knot_at(knots, count, j, -3));
}

double hz_greville_site(const double *knots, size_t count, size_t j) {
    return (knot_at(knots, count, j, -2) + knot_at(knots, count, j, -1) + knot_at(knots, count, j, 0)) / 3;
}

void hz_bspline_roughness(const double *knots, size_t count, double *matrix) {
    size_t size = count + 2;
    memset(matrix, 0, size * size * sizeof *matrix);
    for (size_t span = 0; span + 1 < count; span++) {
        /* On z in [-1, 1] a second derivative is (2 c2 + 6 c3 z) / half^2. */
        double half = (knots[span + 1] - knots[span]) / 2, c[HZ_HIGHEST_ORDER][HZ_HIGHEST_ORDER];
        hz_bspline_polynomials(knots, count, HZ_CUBIC, span, knots[span] + half, half, c);
        for (size_t i = 0; i < HZ_CUBIC; i++)
            for (size_t j = 0; j < HZ_CUBIC; j++)
                matrix[(span + i) * size + span + j] +=
                    (8 * (c[i][2] * c[j][2]) + 24 * (c[i][3] * c[j][3])) / (half * half * half);
    }
}
