#include "likelihood/clock_reset/derivatives.h"

#include "likelihood/clock_reset/factors.h"

#define UNROLLED _Pragma("GCC unroll 16")

enum { MOMENTS = 2 * FEATURES - 1 };
/* A Weibull baseline has its second derivative in features m and n at moment SECOND + m + n. */
enum {
    SECOND = 4,
    SHAPE_SHAPE = SECOND + 2 * SHAPE,
    SHAPE_LEVEL = SECOND + SHAPE + LEVEL,
    LEVEL_LEVEL = SECOND + 2 * LEVEL
};

/* A path through an intensity of 0 has no probability, but it has derivatives. Adding this to the intensity gives
 * them: it cancels between the probability and the score, and is never squared. */
static const double LEAST_INTENSITY = 1e-100;

/* The derivatives V of log F_k in its features on each path of a group, and their posterior means over the group.
 * Feature 0 has the same on all paths, -r_k. */
typedef struct factor_scores {
    hz_lanes values[FEATURES][PATH_NODES];
    hz_lanes means[MOMENTS];
} factor_scores;

/* V_m = -r x^m + n m x^(m-1) / (half alpha), whose means are taken up to m = 8. */
HZ_INLINE void score_polynomial(const hz_path_factor *factor, hz_lanes ratio, const hz_lanes *probabilities,
                                size_t count, bool any_event, factor_scores *restrict scores) {
    hz_lanes means[MOMENTS] = {0}, slope = hz_where(factor->event, hz_splat(factor->span->inverse_half));
#pragma GCC unroll 1
    for (size_t n = 0; n < count; n++) {
        hz_lanes x = factor->places[n], bracket = -ratio * x, power = hz_splat(1), weighted = probabilities[n];
        hz_lanes event = slope / (factor->intensities[n] + LEAST_INTENSITY);
        means[0] += weighted;
        UNROLLED
        for (size_t m = 1; m < MOMENTS; m++, power *= x, weighted *= x) {
            if (any_event) bracket += event;
            if (m < FEATURES) scores->values[m][n] = power * bracket;
            means[m] += weighted * bracket;
        }
    }
    means[0] *= -ratio;
    for (size_t m = 0; m < MOMENTS; m++) scores->means[m] = means[m];
}

/* With y the factor's place, log F = -exp(eta + level + y) + n (eta + level + y + log shape) + a constant. */
HZ_INLINE void score_weibull(const hz_path_factor *factor, const hz_lanes *probabilities, size_t count,
                             factor_scores *restrict scores) {
    hz_lanes means[MOMENTS] = {0}, event = hz_where(factor->event, hz_splat(1));
    for (size_t n = 0; n < count; n++) {
        hz_lanes y = factor->places[n], cumulative = factor->cumulatives[n], probability = probabilities[n];
        hz_lanes level = event - cumulative, shape = event + level * y;
        for (size_t m = 1; m < FEATURES; m++)
            scores->values[m][n] = m == SHAPE ? shape : m == LEVEL ? level : hz_splat(0);
        means[SHAPE] += probability * shape;
        means[LEVEL] += probability * level;
        means[SHAPE_SHAPE] += probability * shape * shape + probability * y * (level - cumulative * y);
        means[SHAPE_LEVEL] += probability * shape * level - probability * cumulative * y;
        means[LEVEL_LEVEL] += probability * level * level - probability * cumulative;
    }
    for (size_t m = 0; m < MOMENTS; m++) scores->means[m] = means[m];
}

/* Sets each of `sums`, which has room for a multiple of four, to the sum over the lanes of `weight` times a vector. */
HZ_INLINE void sum_lanes(hz_lanes weight, const hz_lanes *vectors, size_t count, double *sums) {
    UNROLLED
    for (size_t first = 0; first < count; first += 4) {
        hz_lanes products[4] = {0};
        double totals[4] = {-0.0, -0.0, -0.0, -0.0};
        UNROLLED
        for (size_t i = first; i < hz_smaller(first + 4, count); i++) products[i - first] = weight * vectors[i];
        hz_add_lane_sums(totals, products);
        memcpy(sums + first, totals, sizeof totals);
    }
}

/* Takes second derivatives in the features of two spans to the variables. That in m and n is entries[m * step + n]. */
HZ_INLINE void add_to_sums(const hz_reset_workspace *work, const hz_clock_span *rows, const hz_clock_span *columns,
                           const double *entries, size_t step) {
    double *sums = hz_sums_row(work, rows->first) + columns->first;
    const size_t stride = work->model->variable_count;
    for (size_t i = 0; i < FEATURES; i += HZ_LANES) {
        hz_lanes half_way[FEATURES] = {0};
        for (size_t m = 0; m < FEATURES; m++)
            for (size_t n = 0; n < FEATURES; n++) half_way[m] += entries[m * step + n] * hz_load(columns->basis[n] + i);
        for (size_t j = 0; j < FEATURES; j++) {
            hz_lanes sum = {0};
            for (size_t m = 0; m < FEATURES; m++) sum += rows->basis[m][j] * half_way[m];
            hz_store(sums + j * stride + i, hz_load(sums + j * stride + i) + sum);
        }
    }
}

/* Second derivatives in the features of two spans, of two transitions k and l. */
typedef struct span_pair {
    hz_lanes hessian[FEATURES][FEATURES];
    const hz_clock_span *rows, *columns; /* NULL while there are none */
} span_pair;

/* Sets them, or adds to them, for one group: they are the means of V_km V_ln. */
HZ_INLINE void multiply_scores(const hz_reset_workspace *work, size_t k, size_t l,
                               const factor_scores scores[TRANSITIONS], const hz_lanes *probabilities, size_t count,
                               bool adding, span_pair *restrict pair) {
    UNROLLED
    for (size_t m = 0; m < FEATURES; m++) {
        hz_lanes row[FEATURES];
        for (size_t n = 0; n < FEATURES; n++) row[n] = adding ? pair->hessian[m][n] : -hz_splat(0);
        row[0] -= work->ratios[l] * scores[k].means[m];
        for (size_t n = 1; m == 0 && n < FEATURES; n++) row[n] -= work->ratios[k] * scores[l].means[n];
        for (size_t i = 0; m > 0 && i < count; i++) {
            hz_lanes weighted = probabilities[i] * scores[k].values[m][i];
            for (size_t n = 1; n < FEATURES; n++) row[n] += weighted * scores[l].values[n][i];
        }
        for (size_t n = 0; n < FEATURES; n++) pair->hessian[m][n] = row[n];
    }
}

/* Takes a pair's derivatives to each span's with the other's linear predictor, and to the block's sums. */
static void close_pair(const hz_reset_workspace *work, size_t k, size_t l, span_pair *restrict pair) {
    const hz_clock_span *rows = pair->rows, *columns = pair->columns;
    hz_lanes *by_row = work->spans[rows->first].with_predictor[l],
             *by_column = work->spans[columns->first].with_predictor[k], sums[2][FEATURES];
    for (size_t m = 0; m < FEATURES; m++) {
        sums[0][m] = by_row[m];
        sums[1][m] = by_column[m];
    }
    for (size_t m = 0; m < FEATURES; m++)
        for (size_t n = 0; n < FEATURES; n++) {
            sums[0][m] += columns->in_predictor[n] * pair->hessian[m][n];
            sums[1][n] += rows->in_predictor[m] * pair->hessian[m][n];
        }
    for (size_t m = 0; m < FEATURES; m++) {
        by_row[m] = sums[0][m];
        by_column[m] = sums[1][m];
    }
    if (!work->in_parameters) return;
    double entries[FEATURES * FEATURES + 3];
    sum_lanes(work->weight, (const hz_lanes *)pair->hessian, (size_t)FEATURES * FEATURES, entries);
    add_to_sums(work, rows, columns, entries, FEATURES);
}

/* Consecutive groups often have the same two spans, so a pair is closed only when one of them changes. */
HZ_INLINE void add_pair(const hz_reset_workspace *work, const hz_path_group *group, size_t k, size_t l,
                        const factor_scores scores[TRANSITIONS], const hz_lanes *probabilities, size_t count,
                        span_pair *pair) {
    const hz_clock_span *rows = group->factors[k].span, *columns = group->factors[l].span;
    if (rows == pair->rows && columns == pair->columns) {
        multiply_scores(work, k, l, scores, probabilities, count, true, pair);
        return;
    }
    if (pair->rows) close_pair(work, k, l, pair);
    pair->rows = rows;
    pair->columns = columns;
    multiply_scores(work, k, l, scores, probabilities, count, false, pair);
}

HZ_INLINE void touch(hz_index_range *range, const hz_clock_span *span) {
    *range = (hz_index_range){hz_smaller(range->first, span->first), hz_larger(range->end, span->first + FEATURES)};
}

HZ_INLINE void differentiate_group(hz_reset_workspace *work, const hz_path_group *group, hz_lanes inverse, size_t count,
                                   span_pair pairs[TRANSITIONS]) {
    hz_lanes probabilities[PATH_NODES];
    hz_lanes scale = rescaled(inverse, group->shift, work->shift);
    for (size_t n = 0; n < count; n++) probabilities[n] = scale * group->weights[n];
    for (size_t k = 0; k < TRANSITIONS; k++)
        for (size_t n = 0; may_end(k, count) && takes_part(group, k, count) && n < count; n++)
            probabilities[n] *= group->factors[k].intensities[n] + LEAST_INTENSITY;
    factor_scores scores[TRANSITIONS];
    UNROLLED
    for (size_t k = 0; k < TRANSITIONS; k++) {
        const hz_path_factor *factor = &group->factors[k];
        if (!takes_part(group, k, count)) continue;
        if (work->model->transitions[k].weibull)
            score_weibull(factor, probabilities, count, &scores[k]);
        else
            score_polynomial(factor, work->ratios[k], probabilities, count, may_end(k, count), &scores[k]);
        hz_lanes *moments = work->spans[factor->span->first].moments;
        for (size_t m = 0; m < MOMENTS; m++) moments[m] += scores[k].means[m];
        touch(&work->derivatives.touched[k], factor->span);
        for (size_t l = 0; l < k; l++)
            if (takes_part(group, l, count))
                add_pair(work, group, k, l, scores, probabilities, count, &pairs[k + l - 1]);
    }
}

/* Adds derivatives in a span's features to those in its variables, and returns that in its linear predictor. */
HZ_INLINE hz_lanes from_features(const hz_clock_span *span, const hz_lanes features[FEATURES],
                                 hz_lanes *restrict variables) {
    hz_lanes predictor = {0};
    for (size_t j = 0; j < FEATURES; j++) {
        hz_lanes sum = variables[span->first + j];
        for (size_t m = 0; m < FEATURES; m++) sum += span->basis[m][j] * features[m];
        variables[span->first + j] = sum;
        predictor += span->in_predictor[j] * features[j];
    }
    return predictor;
}

/* Adds the derivatives that involve one span alone, or it and its own linear predictor. The second derivative in
 * features m and n depends only on m + n: for a quartic it is -r <V_(m+n)>. A quartic's features are also proportional
 * to r, which gives the first derivatives a part in those with eta. */
static void add_own(hz_reset_workspace *work, size_t k, const hz_clock_span *span, const hz_lanes moments[MOMENTS]) {
    hz_batch_derivatives *derivatives = &work->derivatives;
    bool weibull = work->model->transitions[k].weibull;
    hz_lanes second[MOMENTS] = {0}, with_predictor[FEATURES];
    for (size_t m = 0; weibull && SECOND + m < MOMENTS; m++) second[m] = moments[SECOND + m];
    for (size_t m = 0; !weibull && m < MOMENTS; m++) second[m] = -work->ratios[k] * moments[m];
    for (size_t m = 0; m < FEATURES; m++) {
        with_predictor[m] = weibull ? hz_splat(0) : moments[m];
        for (size_t n = 0; n < FEATURES; n++) with_predictor[m] += span->in_predictor[n] * second[m + n];
    }
    derivatives->score[k] += from_features(span, moments, derivatives->gradient);
    derivatives->hessian[k][k] += from_features(span, with_predictor, derivatives->with_predictor[k]);
    if (!work->in_parameters) return;
    double entries[MOMENTS + 3];
    sum_lanes(0.5 * work->weight, second, MOMENTS, entries);
    add_to_sums(work, span, span, entries, 1);
}

static void close_spans(hz_reset_workspace *work, size_t k) {
    const hz_reset_transition *transition = &work->model->transitions[k];
    hz_batch_derivatives *derivatives = &work->derivatives;
    for (size_t first = derivatives->touched[k].first; first + FEATURES <= derivatives->touched[k].end; first++) {
        const hz_clock_span *span = &transition->spans[first - transition->coefficients.first];
        hz_span_derivatives *own = &work->spans[first];
        add_own(work, k, span, own->moments);
        hz_fill_lanes(own->moments, MOMENTS, hz_splat(0));
        for (size_t l = 0; l < TRANSITIONS; l++) {
            if (l == k) continue;
            derivatives->hessian[l][k] += from_features(span, own->with_predictor[l], derivatives->with_predictor[l]);
            hz_fill_lanes(own->with_predictor[l], FEATURES, hz_splat(0));
        }
    }
}

/* Turns (second derivatives of W) / W into those of log W. */
static void subtract_gradient_square(hz_reset_workspace *work) {
    hz_batch_derivatives *derivatives = &work->derivatives;
    for (size_t k = 0; k < TRANSITIONS; k++) {
        for (size_t l = 0; l < TRANSITIONS; l++)
            derivatives->hessian[k][l] -= derivatives->score[k] * derivatives->score[l];
        for (size_t j = derivatives->touched[k].first; j < derivatives->touched[k].end; j++) {
            hz_lanes slope = derivatives->gradient[j], factor = -work->weight * slope;
            for (size_t l = 0; l < TRANSITIONS; l++) derivatives->with_predictor[l][j] -= slope * derivatives->score[l];
            for (size_t l = 0; work->in_parameters && l <= k; l++)
                hz_add_row_products(hz_sums_row(work, j), (l == k ? 0.5 : 1) * factor, derivatives->gradient,
                                    derivatives->touched[l]);
        }
    }
}

void hz_differentiate_paths(hz_reset_workspace *work) {
    hz_lanes inverse = 1 / work->total;
    span_pair pairs[TRANSITIONS];
    for (size_t i = 0; i < TRANSITIONS; i++) pairs[i].rows = pairs[i].columns = NULL;
    for (const hz_path_group *group = work->groups; group < work->groups + work->group_count; group++)
        if (group->count == 1)
            differentiate_group(work, group, inverse, 1, pairs);
        else
            differentiate_group(work, group, inverse, PATH_NODES, pairs);
    for (size_t k = 0; k < TRANSITIONS; k++)
        for (size_t l = 0; l < k; l++)
            if (pairs[k + l - 1].rows) close_pair(work, k, l, &pairs[k + l - 1]);
    for (size_t k = 0; k < TRANSITIONS; k++) close_spans(work, k);
    subtract_gradient_square(work);
}

/* The derivatives of r_k A_k, which is linear in a quartic's features. */
static void differentiate_cumulative(hz_reset_workspace *work, size_t k, const hz_path_factor *factor,
                                     hz_mask present) {
    hz_batch_derivatives *derivatives = &work->derivatives;
    const hz_clock_span *span = factor->span;
    hz_lanes place = factor->places[0], cumulative = hz_where(present, factor->cumulatives[0]);
    touch(&derivatives->touched[k], span);
    if (work->model->transitions[k].weibull) {
        hz_lanes slope = cumulative * place;
        add_own(work, k, span,
                (hz_lanes[MOMENTS]){[SHAPE] = slope,
                                    [LEVEL] = cumulative,
                                    [SHAPE_SHAPE] = slope * (1 + place),
                                    [SHAPE_LEVEL] = slope,
                                    [LEVEL_LEVEL] = cumulative});
        return;
    }
    hz_lanes powers[FEATURES] = {hz_where(present, work->ratios[k])};
    for (size_t m = 1; m < FEATURES; m++) powers[m] = powers[m - 1] * place;
    derivatives->score[k] += from_features(span, powers, derivatives->gradient);
    derivatives->hessian[k][k] += from_features(span, powers, derivatives->with_predictor[k]);
}

hz_lanes hz_add_entry_term(hz_reset_workspace *work, bool differentiating) {
    hz_lanes sum = {0};
    hz_path_factor factor;
    factor.event = no_lanes();
    for (size_t k = 0; k < ILL_DEATH; k++)
        for (hz_mask lanes = work->onset != (double)ONSET_BEFORE; hz_any_lane(lanes);) {
            hz_mask present = take_span(&work->model->transitions[k], work->times[ENTRY], lanes, &factor.span);
            evaluate_factor(work, k, &factor, &work->times[ENTRY], present, 1);
            sum += hz_where(present, factor.cumulatives[0]);
            if (differentiating) differentiate_cumulative(work, k, &factor, present);
            lanes &= ~present;
        }
    return sum;
}
