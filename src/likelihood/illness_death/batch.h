/* What the parts of the kernel share while they work on one vector of subjects. */
#ifndef HZ_ILLNESS_DEATH_BUNDLE_H
#define HZ_ILLNESS_DEATH_BUNDLE_H

#include "likelihood/illness_death/block_sums.h"
#include "likelihood/illness_death/pack.h"
#include "likelihood/simd.h"

#define UNROLLED _Pragma("GCC unroll 16")

enum { QUEUE_LENGTH = 12, POINT_BUFFER_LENGTH = 32 }; /* how many bundles wait to be summed together */
enum { MOMENTS = 2 * QUARTIC + CUBIC - 2 };

/* The part of the onset window that lies in one span. */
typedef struct piece {
    hz_lanes from, to, length; /* its ends in x, and its length in time */
    hz_lanes exponent[QUARTIC];
    hz_lanes exp_moments[MOMENTS]; /* the integrals of exp(exponent) x^m, without the factor alpha01 */
} piece;

/* A slot holds the vectors of one bundle whose products make up its derivatives. It starts with these, all times the
 * subjects' weights: the products of two signed risks, the signed risks, those times the healthy path's risk of death
 * over W, and each regressor's covariate. */
enum {
    SLOT_PAIRS = 0,
    SLOT_RATIOS = 6,
    SLOT_DYING = SLOT_RATIOS + TRANSITIONS,
    SLOT_COVARIATES = SLOT_DYING + TRANSITIONS
};
/* Each piece has the posterior moments of the time of leaving health, those of onset without the factor alpha01, and
 * the powers of a time of death that lies in it. */
enum {
    PIECE_LEAVING = 0,
    PIECE_ONSET = PAIR_MOMENTS,
    PIECE_DEATH = PIECE_ONSET + MIXED_MOMENTS,
    PIECE_VECTORS = PIECE_DEATH + MIXED_MOMENTS
};

/* Where the rest of a slot is, given the window. Its rows are the heights that are alive in the window. */
typedef struct slot_map {
    size_t first_span, last_span; /* HZ_NONE without a window */
    size_t first_row[TRANSITIONS + 1];
    size_t row_shift[TRANSITIONS]; /* height j of a move has row j - shift */
    /* By predictor: its score, then its second derivative with each regressor up to its own last. */
    size_t predictor_terms[TRANSITIONS];
    /* By row, the derivatives of log W. A vector of ones comes just before the scores. */
    size_t scores, weighted_scores, cross[TRANSITIONS];
    size_t integrals; /* by row, for the dying: the onset integral's derivative times weight * r12 / W */
    size_t pieces, size;
} slot_map;

typedef struct slot_list {
    size_t count;
    const hz_lanes *slots[QUEUE_LENGTH];
} slot_list;

/* Cumulative intensities of one move at known times in one span, whose derivatives wait to be summed. */
typedef struct point_buffer {
    hz_lanes scales[POINT_BUFFER_LENGTH], positions[POINT_BUFFER_LENGTH];
    const hz_lanes *columns[POINT_BUFFER_LENGTH];
    size_t count;
} point_buffer;

/* The sums and scratch of a block, carved from the workspace. */
typedef struct workspace {
    const hz_kernel_model *model;
    hz_block_sums sums;
    piece *pieces;
    point_buffer *point_buffers; /* [span][move] */
    /* Slots wait in the queue as long as bundles have the same window. */
    slot_map map;
    hz_lanes *queue;
    const hz_lanes *zeros;     /* a slot of zeros */
    slot_list queued, *deaths; /* the latter by span: those in which someone dies there undiagnosed */
    /* [1 + row][stride of the sums]: the window's gradient, then its scores' products from the diagonal on. */
    double *row_products;
    size_t *row_coefficients;
    hz_lanes *by_subject; /* [height][1 + MOVES]: each subject's score and cross terms; NULL unless they are wanted */
} workspace;

/* One of the lanes' times, with the spans that it falls in. */
typedef struct point {
    hz_lanes time;
    const uint16_t *spans;
    size_t span_count;
} point;

typedef struct batch {
    point entry, right, exit;
    const hz_lanes *columns; /* of the design */
    hz_lanes *slot;
    hz_lanes left, weight, predictor[TRANSITIONS], hazard_ratio[TRANSITIONS];
    size_t first_span, last_span; /* of the window */
    hz_lanes exponent, factor;    /* the likelihood is factor * exp(exponent) */
    /* Its logarithm's derivatives in the linear predictors; the lower triangle of the second. */
    hz_lanes score[TRANSITIONS], hessian[TRANSITIONS][TRANSITIONS];
} batch;

/* The row of the first height that a move has alive on a span. */
HZ_INLINE size_t first_row(const workspace *work, const hz_span *span, size_t transition) {
    return span->first[transition] - work->map.row_shift[transition];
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
HZ_INLINE void evaluate_basis(const hz_span *span, size_t transition, bool first, const hz_lanes *powers,
                              hz_lanes values[QUARTIC]) {
    if (!first && span->same_basis[transition]) return;
    UNROLLED
    for (size_t i = 0; i < QUARTIC; i++) values[i] = combination(span->basis[transition][i], powers, QUARTIC);
}

/* Their slopes, likewise. */
HZ_INLINE void evaluate_slopes(const hz_span *span, size_t transition, bool first, const hz_lanes *powers,
                               hz_lanes values[QUARTIC]) {
    if (!first && span->same_basis[transition]) return;
    UNROLLED
    for (size_t i = 0; i < QUARTIC; i++) values[i] = combination(span->slopes[transition][i], powers, CUBIC);
}

HZ_INLINE hz_lanes position(const hz_span *span, hz_lanes time) {
    return (time - span->middle) * span->inverse_half;
}

HZ_INLINE hz_mask within(const hz_span *span, hz_lanes time) {
    return (time > span->lower_bound) & (time <= span->end);
}

HZ_INLINE hz_lanes covariate_of(const hz_regressor *regressor, const hz_lanes *columns) {
    return regressor->column == HZ_NONE ? hz_splat(1) : columns[regressor->column];
}

/* powers[m] is x^m in the lanes whose time is in the span, and zero in the others. */
HZ_INLINE void masked_powers(const hz_span *span, hz_lanes time, hz_lanes *powers, size_t count) {
    hz_mask inside = within(span, time);
    powers[0] = hz_where(inside, hz_splat(1));
    powers[1] = hz_where(inside, position(span, time));
    UNROLLED
    for (size_t m = 2; m < count; m++) powers[m] = powers[m / 2] * powers[m - m / 2];
}

/* The sign of a cumulative intensity at the onset time in the exponent: illness ends two risks and starts the third. */
HZ_INLINE double onset_sign(size_t transition) {
    return transition == ILL_DEATH ? 1 : -1;
}

#endif
