/* A block, one vector of subjects at a time. With risks r = exp(linear predictor), every log-likelihood is
 *   r01 A01(entry) + r02 A02(entry) - r12 A12(exit) + what is known of the onset + the intensity of dying. */
#include "likelihood/illness_death/kernel.h"

#include "likelihood/illness_death/details.h"
#include "likelihood/illness_death/ending.h"
#include "likelihood/illness_death/points.h"
#include "likelihood/illness_death/queue.h"

/* Where each part of the workspace starts, in vectors. The sums come first. */
typedef struct workspace_map {
    size_t covariates, integrals, pieces, queue, row_variables, details, totals, end;
} workspace_map;

static workspace_map map_workspace(const hz_plan *plan) {
    hz_sum_places places = hz_place_sums(plan);
    workspace_map map = {.covariates = places.total, .integrals = places.total + plan->first_regressor[MOVES]};
    map.pieces = map.integrals + places.variables;
    map.queue = map.pieces + plan->span_count * sizeof(piece) / sizeof(hz_lanes);
    map.row_variables = map.queue + (QUEUE * places.variables + TILE) * sizeof(derivative_row) / sizeof(hz_lanes);
    map.details = map.row_variables + places.variables;
    map.totals = map.details + plan->first_height[MOVES] * (1 + MOVES) + plan->layout->local_count + MOVES;
    map.end = map.totals + places.total / HZ_LANES + 1;
    return map;
}

static size_t workspace_bytes(const hz_plan *plan) {
    return map_workspace(plan).end * sizeof(hz_lanes);
}

static bench lay_bench(const hz_plan *plan, hz_lanes *space, bool details) {
    hz_sum_places places = hz_place_sums(plan);
    workspace_map map = map_workspace(plan);
    return (bench){.plan = plan,
                   .variables = places.variables,
                   .heights = plan->first_height[MOVES],
                   .regressors = plan->first_regressor[MOVES],
                   .gradient = space + places.gradient,
                   .square = space + places.square,
                   .moments = space + places.moments,
                   .covariates = space + map.covariates,
                   .integrals = space + map.integrals,
                   .pieces = (piece *)(space + map.pieces),
                   .queue = (derivative_row *)(space + map.queue),
                   .row_variables = (size_t *)(space + map.row_variables),
                   .details = details ? space + map.details : NULL};
}

HZ_INLINE void finish_heights(const bench *work, const bundle *lanes, const window *w) {
    derivative_row *rows = work->rows;
    for (size_t a = work->regressors; a < work->row_count; a++) {
        hz_lanes score = rows[a].score += w->ill_end * work->integrals[a];
        rows[a].weighted = -lanes->weight * score;
        work->gradient[work->row_variables[a]] += lanes->weight * score;
    }
    for (size_t a = work->regressors; work->details && a < work->row_count; a++) {
        hz_lanes *details = work->details + work->row_variables[a] * (1 + MOVES);
        details[0] += rows[a].score;
        UNROLLED
        for (size_t l = 0; l < MOVES; l++) details[1 + l] += rows[a].cross[l];
    }
}

HZ_INLINE void add_window(const bench *work, bundle *lanes, bool open, bool dying, bool derivatives) {
    window w;
    w.open = open;
    w.dying = dying;
    weigh_window(work, lanes, &w, derivatives);
    if (!derivatives) return;
    centre_predictors(lanes, &w);
    for (size_t s = lanes->first_span; s <= lanes->last_span; s++) differentiate_piece(work, lanes, &w, s);
    if (open) differentiate_ending(work, lanes, &w);
    finish_heights(work, lanes, &w);
}

HZ_INLINE void add_history(const bench *work, bundle *lanes, hz_onset onset, bool dead, bool derivatives) {
    if (onset != ONSET_BEFORE) add_cumulative(work, lanes, &lanes->entry, ONSET, HEALTHY_DEATH, 1, derivatives);
    if (onset == ONSET_POSSIBLE || onset == ONSET_INTERVAL) {
        add_window(work, lanes, onset == ONSET_POSSIBLE, onset == ONSET_POSSIBLE && dead, derivatives);
    } else {
        if (onset != ONSET_BEFORE) add_cumulative(work, lanes, &lanes->right, ONSET, HEALTHY_DEATH, -1, derivatives);
        if (onset != ONSET_NEVER) add_cumulative(work, lanes, &lanes->right, ILL_DEATH, ILL_DEATH, 1, derivatives);
        if (onset == ONSET_EXACT) add_event(work, lanes, &lanes->right, ONSET, derivatives);
    }
    if (onset != ONSET_NEVER) add_cumulative(work, lanes, &lanes->exit, ILL_DEATH, ILL_DEATH, -1, derivatives);
    if (dead && onset != ONSET_POSSIBLE)
        add_event(work, lanes, &lanes->exit, onset == ONSET_NEVER ? HEALTHY_DEATH : ILL_DEATH, derivatives);
}

/* From the linear predictors to their coefficients. Each pair of them is summed in both orders, hence the half. */
HZ_INLINE void finish_regressors(const bench *work, const bundle *lanes) {
    const size_t *first = work->plan->first_regressor;
    UNROLLED
    for (size_t k = 0; k < MOVES; k++)
        for (size_t r = first[k]; r < first[k + 1]; r++) {
            hz_lanes half = 0.5 * work->covariates[r];
            work->gradient[work->heights + r] += work->rows[r].weighted * lanes->score[k];
            UNROLLED
            for (size_t l = 0; l < MOVES; l++)
                work->rows[r].cross[l] = half * lanes->curvature[hz_larger(k, l)][hz_smaller(k, l)];
        }
}

/* Returns where the next list of spans starts. */
HZ_INLINE const uint16_t *read_point(point *at, hz_lanes time, const uint16_t *list) {
    *at = (point){time, list + 1, list[0]};
    return list + 1 + list[0];
}

HZ_INLINE void start_predictors(const bench *work, const hz_lanes *columns, const members *subjects,
                                const hz_evaluation *evaluation, bundle *lanes) {
    const hz_plan *plan = work->plan;
    UNROLLED
    for (size_t k = 0; k < MOVES; k++) {
        hz_lanes predictor = {0};
        if (plan->offsets[k] != HZ_NONE)
            predictor = gather_offsets(evaluation, subjects, plan->offsets[k], plan->layout->offset_count);
        for (size_t r = plan->first_regressor[k]; r < plan->first_regressor[k + 1]; r++) {
            const hz_regressor *regressor = &plan->regressors[r];
            hz_lanes covariate = regressor->column == HZ_NONE ? hz_splat(1) : columns[regressor->column];
            predictor += regressor->value * covariate;
            work->covariates[r] = covariate;
            work->rows[r].weighted = lanes->weight * covariate;
        }
        lanes->predictor[k] = predictor;
        lanes->score[k] = hz_splat(0);
        UNROLLED
        for (size_t l = 0; l <= k; l++) lanes->curvature[k][l] = hz_splat(0);
    }
    UNROLLED
    for (size_t k = 0; k < MOVES; k++) lanes->risk[k] = hz_exp(lanes->predictor[k]);
}

/* Returns the block's log-likelihood, giving up at the first subject whose own is not finite. */
HZ_INLINE double sum_bundles(bench *work, const hz_packed *packed, hz_evaluation *evaluation, bool derivatives) {
    enum { AHEAD = 2 };
    const size_t columns = work->plan->layout->column_count, stride = TIMES + columns + packed->weighted;
    const hz_lanes *values = (const hz_lanes *)packed->values;
    const uint16_t *guide = packed->guide;
    hz_lanes total = {0}, lane_numbers;
    for (size_t lane = 0; lane < HZ_LANES; lane++) lane_numbers[lane] = (double)lane;
    for (size_t b = 0; b < packed->bundles; b++, values += stride) {
        members subjects = {packed->subjects + b * HZ_LANES, guide[GUIDE_SUBJECTS]};
        bundle lanes;
        const uint16_t *next = read_point(&lanes.entry, values[ENTRY], guide + GUIDE_SPAN_LISTS);
        next = read_point(&lanes.exit, values[EXIT], read_point(&lanes.right, values[RIGHT], next));
        lanes.left = values[LEFT];
        lanes.first_span = guide[GUIDE_FIRST_SPAN];
        lanes.last_span = guide[GUIDE_LAST_SPAN];
        lanes.weight = hz_where(lane_numbers < (double)guide[GUIDE_SUBJECTS],
                                packed->weighted ? values[TIMES + columns] : hz_splat(1));
        lanes.exponent = hz_splat(0);
        lanes.factor = hz_splat(1);
        bool windowed = guide[GUIDE_ONSET] == ONSET_POSSIBLE || guide[GUIDE_ONSET] == ONSET_INTERVAL;
        if (derivatives) open_rows(work, windowed ? lanes.first_span : HZ_NONE, windowed ? lanes.last_span : HZ_NONE);
        for (size_t i = 0; i < stride; i++) __builtin_prefetch(values + AHEAD * stride + i);
        start_predictors(work, values + TIMES, &subjects, evaluation, &lanes);
        add_history(work, &lanes, (hz_onset)guide[GUIDE_ONSET], guide[GUIDE_DEAD], derivatives);
        if (derivatives) finish_regressors(work, &lanes);
        if (derivatives && work->details) write_details(work, &lanes, &subjects, evaluation);
        hz_lanes loglik = lanes.exponent + hz_ln(lanes.factor);
        if (evaluation->subject_logliks)
            scatter(&subjects, &loglik, 1, evaluation->subject_logliks, 1);
        else if (hz_any_lane(~(hz_abs(loglik) < INFINITY)))
            return -INFINITY;
        total += lanes.weight * loglik;
        guide = next;
    }
    return hz_lane_sum(total);
}

static void evaluate(const hz_plan *plan, const hz_packed *packed, void *workspace, hz_evaluation *evaluation) {
    bench work = lay_bench(plan, workspace, evaluation->scores != NULL);
    list_rows(&work, HZ_NONE, HZ_NONE);
    if (!evaluation->gradient) {
        evaluation->loglik = sum_bundles(&work, packed, evaluation, false);
        return;
    }
    evaluation->loglik = sum_bundles(&work, packed, evaluation, true);
    sum_queue(&work);
    hz_lanes *sums = workspace;
    double *totals = (double *)(sums + map_workspace(plan).totals);
    for (size_t i = 0, count = hz_place_sums(plan).total; i < count; i++) {
        totals[i] = hz_lane_sum(sums[i]);
        sums[i] = hz_splat(0);
    }
    hz_translate_sums(plan, totals, evaluation);
}

const hz_kernel HZ_SIMD_NAME(hz_illness_death_kernel) = {HZ_LANES, workspace_bytes, evaluate};
