/* The data that the parts of the kernel share while they evaluate one SIMD batch, which has one subject in each
 * lane. A subject's window is the interval (L, R] in which the onset may lie. */
#ifndef HZ_LIKELIHOOD_ILLNESS_DEATH_BATCH_H
#define HZ_LIKELIHOOD_ILLNESS_DEATH_BATCH_H

#include "likelihood/illness_death/block_sums.h"
#include "likelihood/illness_death/pack.h"
#include "likelihood/simd.h"

#define UNROLLED _Pragma("GCC unroll 16")

enum { QUEUE_LENGTH = 24, POINT_BUFFER_LENGTH = 32 }; /* how many batches are summed together */
enum { MOMENTS = 2 * QUARTIC + CUBIC - 2 };           /* M_0 to M_11 */

/* What a pass differentiates in. */
typedef enum derivative_set { IN_NOTHING, IN_PREDICTORS, IN_PARAMETERS } derivative_set;

/* The part of the window that lies in one span. */
typedef struct piece {
    hz_lanes from, to, length;     /* its ends in x, and its length in time */
    hz_lanes exponent[QUARTIC];    /* E as a polynomial in x, equation (2) */
    hz_lanes exp_moments[MOMENTS]; /* M_m, equation (8) */
} piece;

/* Most second derivatives are a product of two numbers that belong to one subject. A batch writes those numbers, as
 * vectors, into a slot of the queue (queue.h). A slot starts with these, all times the subject's weight:
 *     SLOT_PAIRS       s_k s_l, for l <= k
 *     SLOT_RATIOS      s_k
 *     SLOT_DYING       s_k r_02 exp(E(T)) / W
 *     SLOT_COVARIATES  z, for each regressor */
enum {
    SLOT_PAIRS = 0,
    SLOT_RATIOS = 6,
    SLOT_DYING = SLOT_RATIOS + TRANSITIONS,
    SLOT_COVARIATES = SLOT_DYING + TRANSITIONS
};
/* For each piece a slot holds the moments P_m and O_m of equation (13), and the powers of x(T) if death lies in it. */
enum {
    PIECE_LEAVING = 0,
    PIECE_ONSET = PAIR_MOMENTS,
    PIECE_DEATH = PIECE_ONSET + MIXED_MOMENTS,
    PIECE_VECTORS = PIECE_DEATH + MIXED_MOMENTS
};

/* Where the rest of a slot lies, given the spans of the window's cover (pack.h). It has a row for each c_kj whose
 * B-spline is non-zero there. */
typedef struct slot_map {
    size_t first_span, last_span; /* HZ_NONE without a window */
    size_t first_row[TRANSITIONS + 1];
    size_t row_shift[TRANSITIONS]; /* coefficient j has row j - row_shift[k] */
    /* For each eta_l: the first derivative, then the second derivative with each regressor of the transitions up to
     * l. */
    size_t predictor_terms[TRANSITIONS];
    /* By row: equation (16), the same times the weight, and equation (17) for each l. A vector of ones precedes
     * `scores`. */
    size_t scores, weighted_scores, cross[TRANSITIONS];
    size_t integrals; /* by row, for the undiagnosed dead: weight * r_12 / W * dI/dc_kj */
    size_t pieces, size;
} slot_map;

typedef struct slot_list {
    size_t count;
    const hz_lanes *slots[QUEUE_LENGTH];
} slot_list;

/* Terms of equation (11) for one transition and span, whose derivatives are still to be summed: weight * (+-r_k),
 * x(t) and the covariates. */
typedef struct point_buffer {
    hz_lanes scales[POINT_BUFFER_LENGTH], positions[POINT_BUFFER_LENGTH];
    const hz_lanes *columns[POINT_BUFFER_LENGTH];
    size_t count;
} point_buffer;

/* The sums and scratch space of a block. */
typedef struct workspace {
    const hz_kernel_model *model;
    hz_block_sums sums;
    piece *pieces;
    point_buffer *point_buffers; /* [span][transition] */
    /* The queued slots all have the same cover, and so the same map. */
    slot_map map;
    hz_lanes *queue;
    const hz_lanes *zeros; /* a slot of zeros */
    slot_list queued;
    slot_list *with_piece, *deaths; /* by span: those with a piece there; and in which someone dies there undiagnosed */
    /* [1 + row][stride of the sums]: the sums of <V_kj>, then of <V_kj><V_li> from the diagonal on; equation (18). */
    double *row_products;
    hz_lanes *by_subject; /* [c_kj][1 + TRANSITIONS]: the derivative in c_kj, then with each eta_l; or NULL */
} workspace;

/* A known time (e, R or T), with the spans that it falls in. */
typedef struct point {
    hz_lanes time;
    const uint16_t *spans;
    size_t span_count;
} point;

typedef struct batch {
    point entry, right, exit;
    const hz_lanes *columns; /* of the design */
    hz_lanes *slot;
    hz_lanes left, weight, predictor[TRANSITIONS], hazard_ratio[TRANSITIONS]; /* L, weight, eta_k and r_k */
    size_t first_span, last_span;                                             /* of the window */
    hz_lanes exponent, factor; /* the likelihood is factor * exp(exponent) */
    /* The log-likelihood's derivatives in the eta_k; of the second, the lower triangle. */
    hz_lanes score[TRANSITIONS], hessian[TRANSITIONS][TRANSITIONS];
} batch;

/* The row of the first c_kj whose B-spline is non-zero on a span. */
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

/* The five B_kj of a span at a point, given its powers of x; or their means, given moments of x. Unless this is the
 * `first` call, `values` holds those of transition k - 1, which are kept if the two share their knots. */
HZ_INLINE void evaluate_basis(const hz_span *span, size_t transition, bool first, const hz_lanes *powers,
                              hz_lanes values[QUARTIC]) {
    if (!first && span->same_basis[transition]) return;
    UNROLLED
    for (size_t i = 0; i < QUARTIC; i++)
        if (i != 1) values[i] = combination(span->basis[transition][i], powers, QUARTIC);
    values[1] = powers[0] - ((values[0] + values[2]) + (values[3] + values[4])); /* B-splines add up to 1 */
}

/* The same for B'_kj. */
HZ_INLINE void evaluate_slopes(const hz_span *span, size_t transition, bool first, const hz_lanes *powers,
                               hz_lanes values[QUARTIC]) {
    if (!first && span->same_basis[transition]) return;
    UNROLLED
    for (size_t i = 0; i < QUARTIC; i++)
        if (i != 1) values[i] = combination(span->slopes[transition][i], powers, CUBIC);
    values[1] = -((values[0] + values[2]) + (values[3] + values[4]));
}

/* x(t). */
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

/* s_k / r_k in equation (2): onset ends the exposure to 01 and 02, and starts that to 12. */
HZ_INLINE double onset_sign(size_t transition) {
    return transition == ILL_DEATH ? 1 : -1;
}

#endif
