/* What the parts of the kernel share while they work on one vector of subjects. */
#ifndef HZ_ILLNESS_DEATH_BUNDLE_H
#define HZ_ILLNESS_DEATH_BUNDLE_H

#include "likelihood/illness_death/pack.h"
#include "likelihood/illness_death/sums.h"
#include "likelihood/simd.h"

#define UNROLLED _Pragma("GCC unroll 16")

enum { TILE = 4, QUEUE = 8 };
enum { MOMENTS = 2 * QUARTIC + CUBIC - 2 };

/* The part of the onset window that lies in one span. */
typedef struct piece {
    hz_lanes from, to, length; /* its ends in x, and its length in time */
    hz_lanes exponent[QUARTIC];
    hz_lanes bare[MOMENTS];      /* the integrals of exp(exponent) x^m */
    hz_lanes full[PAIR_MOMENTS]; /* the same with the factor alpha01 */
} piece;

/* A bundle's derivatives in one regressor, or in one height that is alive in the window. */
typedef struct derivative_row {
    hz_lanes score;        /* for a height: of the window's term of the log-likelihood */
    hz_lanes cross[MOVES]; /* the second derivative with each linear predictor */
    hz_lanes weighted;     /* the weight times a regressor's covariate, or times minus a height's score */
} derivative_row;

/* The sums and scratch of a block, carved from the workspace. */
typedef struct bench {
    const hz_plan *plan;
    size_t variables, heights;
    hz_lanes *gradient, *square, *moments; /* as in hz_sum_places, lane by lane */
    hz_lanes *covariates;                  /* by regressor */
    hz_lanes *integrals;                   /* by row: the derivative of the onset integral, over the likelihood */
    piece *pieces;
    /* Rows wait here for their products to be summed, as long as bundles have the same ones. The regressors' rows come
     * first. */
    derivative_row *queue, *rows; /* the latter are the current bundle's */
    size_t queued, row_count, regressors;
    size_t *row_variables, row_shift[MOVES]; /* height j of a move has row j - shift */
    size_t first_span, last_span;            /* of the window that the rows cover; HZ_NONE without one */
    hz_lanes *details; /* [height][1 + MOVES]: each subject's score and cross terms; NULL unless they are wanted */
} bench;

/* One of the lanes' times, with the spans that it falls in. */
typedef struct point {
    hz_lanes time;
    const uint16_t *spans;
    size_t span_count;
} point;

typedef struct bundle {
    point entry, right, exit;
    hz_lanes left, weight, predictor[MOVES], risk[MOVES];
    size_t first_span, last_span; /* of the window */
    hz_lanes exponent, factor;    /* the likelihood is factor * exp(exponent) */
    /* Its logarithm's derivatives in the linear predictors; the lower triangle of the second. */
    hz_lanes score[MOVES], curvature[MOVES][MOVES];
} bundle;

/* The row of the first height that a move has alive on a span. */
HZ_INLINE size_t first_row(const bench *work, const hz_span *span, size_t move) {
    return span->first[move] - work->row_shift[move];
}

HZ_INLINE hz_lanes combination(const double *coefficients, const hz_lanes *values, size_t terms) {
    hz_lanes total = coefficients[0] * values[0];
    UNROLLED
    for (size_t m = 1; m < terms; m++) total += coefficients[m] * values[m];
    return total;
}

HZ_INLINE hz_lanes inner(const hz_lanes *a, const hz_lanes *b, size_t terms) {
    hz_lanes total = a[0] * b[0];
    UNROLLED
    for (size_t m = 1; m < terms; m++) total += a[m] * b[m];
    return total;
}

/* A move's five functions at a point, or under a measure, from its powers or moments. `values` are those of the move
 * before, unless this is the `first`; with common knots they stand. */
HZ_INLINE void evaluate_basis(const hz_span *span, size_t move, bool first, const hz_lanes *powers,
                              hz_lanes values[QUARTIC]) {
    if (!first && span->as_before[move]) return;
    UNROLLED
    for (size_t i = 0; i < QUARTIC; i++) values[i] = combination(span->basis[move][i], powers, QUARTIC);
}

HZ_INLINE hz_lanes position(const hz_span *span, hz_lanes time) {
    return (time - span->middle) * span->inverse_half;
}

/* powers[m] is x^m in the lanes whose time is in the span, and zero in the others. */
HZ_INLINE void masked_powers(const hz_span *span, hz_lanes time, hz_lanes *powers, size_t count) {
    hz_mask inside = (time > span->above) & (time <= span->end);
    powers[0] = hz_where(inside, hz_splat(1));
    powers[1] = hz_where(inside, position(span, time));
    UNROLLED
    for (size_t m = 2; m < count; m++) powers[m] = powers[m / 2] * powers[m - m / 2];
}

/* The sign of a cumulative intensity at the onset time in the exponent: illness ends two risks and starts the third. */
HZ_INLINE double onset_sign(size_t move) {
    return move == ILL_DEATH ? 1 : -1;
}

#endif
