/* A block, one vector of subjects at a time. With risks r = exp(linear predictor), every log-likelihood is
 *   r01 A01(entry) + r02 A02(entry) - r12 A12(exit) + what is known of the onset + the intensity of dying. */
#include "likelihood/illness_death/kernel.h"

#include "likelihood/illness_death/details.h"
#include "likelihood/illness_death/points.h"
#include "likelihood/illness_death/queue.h"
#include "likelihood/illness_death/rows.h"

/* Takes the next `count` items of the workspace, which may be NULL. */
static void *carve(char *workspace, size_t *used, size_t count, size_t size) {
    size_t start = *used;
    *used += (count * size + sizeof(hz_lanes) - 1) / sizeof(hz_lanes) * sizeof(hz_lanes);
    return workspace ? workspace + start : NULL;
}

/* Returns the bytes that it takes. Between blocks all sums, counts and details are zero. */
static size_t lay_bench(const hz_plan *plan, char *workspace, bench *work) {
    size_t used = 0, spans = plan->span_count, heights = plan->first_height[MOVES];
    size_t widest = map_slot(plan, 0, spans - 1).size;
    *work = (bench){.plan = plan, .map = map_slot(plan, HZ_NONE, HZ_NONE)};
    (void)carve(workspace, &used, HZ_SIMD_NAME(hz_lay_sums)(plan, (double *)workspace, &work->sums), sizeof(double));
    work->row_square = carve(workspace, &used, (1 + heights) * work->sums.stride, sizeof(double));
    work->row_heights = carve(workspace, &used, heights, sizeof(size_t));
    work->pieces = carve(workspace, &used, spans, sizeof(piece));
    work->tallies = carve(workspace, &used, spans * MOVES, sizeof(tally));
    work->deaths = carve(workspace, &used, spans, sizeof(slot_list));
    work->blank = carve(workspace, &used, widest, sizeof(hz_lanes));
    work->queue = carve(workspace, &used, QUEUE * widest, sizeof(hz_lanes));
    work->details =
        carve(workspace, &used, heights * (1 + MOVES) + plan->layout->local_count + MOVES, sizeof(hz_lanes));
    return used;
}

static size_t workspace_bytes(const hz_plan *plan) {
    bench work;
    return lay_bench(plan, NULL, &work);
}

HZ_INLINE void add_window(bench *work, bundle *lanes, bool open, bool dying, bool derivatives) {
    window w;
    w.open = open;
    w.dying = dying;
    weigh_window(work, lanes, &w, derivatives);
    if (!derivatives) return;
    centre_predictors(lanes, &w);
    write_rows(work, lanes, &w);
}

HZ_INLINE void add_history(bench *work, bundle *lanes, hz_onset onset, bool dead, bool derivatives) {
    if (onset != ONSET_BEFORE) add_cumulative(work, lanes, &lanes->entry, ONSET, HEALTHY_DEATH, 1, derivatives);
    if (onset == ONSET_POSSIBLE && dead) {
        add_window(work, lanes, true, true, derivatives);
    } else if (onset == ONSET_POSSIBLE) {
        add_window(work, lanes, true, false, derivatives);
    } else if (onset == ONSET_INTERVAL) {
        add_window(work, lanes, false, false, derivatives);
    } else {
        if (onset != ONSET_BEFORE) add_cumulative(work, lanes, &lanes->right, ONSET, HEALTHY_DEATH, -1, derivatives);
        if (onset != ONSET_NEVER) add_cumulative(work, lanes, &lanes->right, ILL_DEATH, ILL_DEATH, 1, derivatives);
        if (onset == ONSET_EXACT) add_event(work, lanes, &lanes->right, ONSET, derivatives);
    }
    if (onset != ONSET_NEVER) add_cumulative(work, lanes, &lanes->exit, ILL_DEATH, ILL_DEATH, -1, derivatives);
    if (dead && onset != ONSET_POSSIBLE)
        add_event(work, lanes, &lanes->exit, onset == ONSET_NEVER ? HEALTHY_DEATH : ILL_DEATH, derivatives);
}

/* From the linear predictors to their coefficients. */
HZ_INLINE void write_regressors(const bench *work, const bundle *lanes) {
    const hz_plan *plan = work->plan;
    hz_lanes *curvatures[MOVES];
    UNROLLED
    for (size_t l = 0; l < MOVES; l++) {
        curvatures[l] = lanes->slot + work->map.curvatures[l];
        *curvatures[l]++ = lanes->score[l];
    }
    UNROLLED
    for (size_t k = 0; k < MOVES; k++)
        for (size_t r = plan->first_regressor[k], end = plan->first_regressor[k + 1]; r < end; r++) {
            hz_lanes covariate = covariate_of(&plan->regressors[r], lanes->columns);
            lanes->slot[SLOT_COVARIATES + r] = lanes->weight * covariate;
            UNROLLED
            for (size_t l = k; l < MOVES; l++) curvatures[l][r] = covariate * lanes->curvature[l][k];
        }
}

/* Returns where the next list of spans starts. */
HZ_INLINE const uint16_t *read_point(point *at, hz_lanes time, const uint16_t *list) {
    *at = (point){time, list + 1, list[0]};
    return list + 1 + list[0];
}

HZ_INLINE void start_predictors(const bench *work, const members *subjects, const hz_evaluation *evaluation,
                                bundle *lanes) {
    const hz_plan *plan = work->plan;
    UNROLLED
    for (size_t k = 0; k < MOVES; k++) {
        hz_lanes predictor = {0};
        if (plan->offsets[k] != HZ_NONE)
            predictor = gather_offsets(evaluation, subjects, plan->offsets[k], plan->layout->offset_count);
        for (size_t r = plan->first_regressor[k]; r < plan->first_regressor[k + 1]; r++)
            predictor += plan->regressors[r].value * covariate_of(&plan->regressors[r], lanes->columns);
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
        lanes.columns = values + TIMES;
        lanes.left = values[LEFT];
        lanes.first_span = guide[GUIDE_FIRST_SPAN];
        lanes.last_span = guide[GUIDE_LAST_SPAN];
        lanes.weight = hz_where(lane_numbers < (double)guide[GUIDE_SUBJECTS],
                                packed->weighted ? values[TIMES + columns] : hz_splat(1));
        lanes.exponent = hz_splat(0);
        lanes.factor = hz_splat(1);
        bool windowed = guide[GUIDE_ONSET] == ONSET_POSSIBLE || guide[GUIDE_ONSET] == ONSET_INTERVAL;
        if (derivatives)
            lanes.slot = open_slot(work, windowed ? lanes.first_span : HZ_NONE, windowed ? lanes.last_span : HZ_NONE);
        for (size_t i = 0; i < stride; i++) __builtin_prefetch(values + AHEAD * stride + i);
        start_predictors(work, &subjects, evaluation, &lanes);
        add_history(work, &lanes, (hz_onset)guide[GUIDE_ONSET], guide[GUIDE_DEAD], derivatives);
        if (derivatives) write_regressors(work, &lanes);
        if (derivatives && work->details) {
            bundle copy = lanes; /* so that the original can stay in registers */
            write_details(work, &copy, &subjects, evaluation);
        }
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
    bench work;
    (void)lay_bench(plan, workspace, &work);
    if (!evaluation->scores) work.details = NULL;
    if (!evaluation->gradient) {
        evaluation->loglik = sum_bundles(&work, packed, evaluation, false);
        return;
    }
    evaluation->loglik = sum_bundles(&work, packed, evaluation, true);
    close_window(&work);
    for (size_t s = 0; s < plan->span_count; s++)
        for (size_t move = 0; move < MOVES; move++) sum_tally(&work, s, move);
    HZ_SIMD_NAME(hz_translate_sums)(plan, &work.sums, evaluation);
}

const hz_kernel HZ_SIMD_NAME(hz_illness_death_kernel) = {HZ_LANES, workspace_bytes, evaluate};
