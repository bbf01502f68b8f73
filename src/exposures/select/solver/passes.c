#include "exposures/select/solver/passes.h"

#include "cohort/record.h"
#include "exposures/select/solver/gram.h"
#include "parallel/collective.h"
#include "parallel/workers.h"

#include <math.h>
#include <string.h>

enum { PASS_HOLD_OUT, PASS_OFFSETS, PASS_EVALUATOR, PASS_EVALUATE, PASS_SCORE, PASS_GRAM };
/* The totals of an evaluation; two for each transition follow. */
enum { SUM_FITTED, SUM_HELD_OUT, SUM_CURVATURES };

/* The number of vectors in whole tiles. */
static size_t tiled(size_t transitions) {
    return (transitions + HZ_TILE_VECTORS - 1) / HZ_TILE_VECTORS * HZ_TILE_VECTORS;
}

static size_t all_transitions(const hz_select_passes *passes) {
    return passes->group->cohort->layout->model->transition_count;
}

static bool init_block(hz_select_passes *passes, size_t b, const hz_folds *folds) {
    const hz_block *block = &passes->group->cohort->blocks[b];
    size_t length = hz_padded_subjects(block);
    hz_select_block *own = &passes->blocks[b];
    *own = (hz_select_block){.folds = HZ_NEW(uint16_t, block->subjects),
                             .offsets = HZ_NEW(double, (block->subjects * all_transitions(passes))),
                             .residuals = hz_aligned(tiled(passes->transitions) * length, sizeof(double)),
                             .curvatures = HZ_NEW(double, (passes->transitions * length)),
                             .root_shares = HZ_NEW(float, (passes->transitions * length))};
    passes->weights[b] = HZ_NEW(double, block->subjects);
    if (!own->folds || !own->offsets || !own->residuals || !own->curvatures || !own->root_shares || !passes->weights[b])
        return false;
    for (size_t i = 0; i < block->subjects; i++) own->folds[i] = (uint16_t)hz_fold_of(folds, block, i);
    hz_set_subject_inputs(passes->group->evaluator, b, (hz_subject_inputs){own->offsets, passes->weights[b]});
    return true;
}

hz_status hz_select_passes_init(hz_select_passes *passes, const hz_group *group, const hz_candidates *candidates,
                                const hz_select_settings *settings, const hz_folds *folds) {
    const hz_cohort *cohort = group->cohort;
    size_t columns = candidates->names.count, transitions = settings->transition_count;
    size_t all = cohort->layout->model->transition_count;
    *passes = (hz_select_passes){
        .group = group,
        .candidates = candidates,
        .settings = settings,
        .products = HZ_ISA_SELECT(settings->evaluator.isa, hz_select_products),
        .transitions = transitions,
        .columns = columns,
        .coefficients = HZ_NEW(double, (transitions * columns)),
        .parameters = HZ_NEW(double, cohort->layout->parameter_count),
        .listed = HZ_NEW(size_t, columns),
        .means = HZ_NEW(double, columns),
        .scales = HZ_NEW(double, columns),
        .gradient = HZ_NEW(double, (transitions * columns)),
        .blocks = HZ_NEW(hz_select_block, cohort->block_count),
        .weights = HZ_NEW(double *, cohort->block_count),
        .derivatives = {.logliks = HZ_NEW(double, HZ_BLOCK_ROWS),
                        .residuals = HZ_NEW(double, (HZ_BLOCK_ROWS * all)),
                        .information = HZ_NEW(double, (HZ_BLOCK_ROWS * all * all))},
        .predictors = hz_aligned((size_t)HZ_TILE_VECTORS * (HZ_BLOCK_ROWS + HZ_PRODUCT_ROWS), sizeof(double)),
        .sums = HZ_NEW(hz_sum, (SUM_CURVATURES + transitions * (columns + 2)))};
    bool ready = passes->coefficients && passes->parameters && passes->listed && passes->means && passes->scales &&
                 passes->gradient && passes->blocks && passes->weights && passes->derivatives.logliks &&
                 passes->derivatives.residuals && passes->derivatives.information && passes->predictors && passes->sums;
    for (size_t b = 0; ready && b < cohort->block_count; b++) ready = init_block(passes, b, folds);
    return hz_agree_allocated(group->context, ready);
}

void hz_select_passes_clear(hz_select_passes *passes) {
    for (size_t b = 0; passes->blocks && passes->weights && b < passes->group->cohort->block_count; b++) {
        free(passes->blocks[b].folds);
        free(passes->blocks[b].offsets);
        free(passes->blocks[b].residuals);
        free(passes->blocks[b].curvatures);
        free(passes->blocks[b].root_shares);
        free(passes->weights[b]);
    }
    free(passes->coefficients);
    free(passes->parameters);
    free(passes->listed);
    free(passes->means);
    free(passes->scales);
    free(passes->gradient);
    free(passes->blocks);
    free(passes->weights);
    free(passes->derivatives.logliks);
    free(passes->derivatives.residuals);
    free(passes->derivatives.information);
    free(passes->predictors);
    free(passes->sums);
    *passes = (hz_select_passes){0};
}

static hz_status hold_out(hz_select_passes *passes, size_t fold) {
    const hz_cohort *cohort = passes->group->cohort;
    hz_sum sums[SUM_CURVATURES] = {{0}};
    for (size_t b = 0; b < cohort->block_count; b++)
        for (size_t i = 0; i < cohort->blocks[b].subjects; i++) {
            bool held_out = passes->blocks[b].folds[i] == fold;
            double weight = hz_subject_weight(&cohort->blocks[b], i);
            passes->weights[b][i] = held_out ? 0 : weight;
            hz_sum_add(&sums[held_out ? SUM_HELD_OUT : SUM_FITTED], weight);
        }
    hz_allreduce_sums(passes->group->context, sums, HZ_COUNT(sums));
    passes->weight = hz_sum_value(&sums[SUM_FITTED]);
    passes->held_out_weight = hz_sum_value(&sums[SUM_HELD_OUT]);
    return hz_candidates_measure(passes->group, passes->candidates, passes->weights, passes->means, passes->scales);
}

/* The tile of the listed columns from `first`, of which there are `count` in all. Where they run out, the last repeats.
 */
static hz_tile tile_at(const hz_select_passes *passes, size_t b, size_t first, size_t count) {
    hz_tile tile = {0};
    size_t length = hz_padded_subjects(&passes->group->cohort->blocks[b]);
    for (size_t c = 0; c < HZ_TILE_COLUMNS; c++)
        tile.columns[c] = passes->candidates->values[b] + passes->listed[hz_smaller(first + c, count - 1)] * length;
    return tile;
}

/* For the transitions of the tile that starts at `first`. */
static void set_offsets_of_tile(hz_select_passes *passes, size_t first) {
    const hz_cohort *cohort = passes->group->cohort;
    const double *coefficients = passes->coefficients + first * passes->columns;
    size_t vectors = hz_smaller(HZ_TILE_VECTORS, passes->transitions - first), count = 0, all = all_transitions(passes);
    for (size_t j = 0; j < passes->columns; j++) {
        bool active = false;
        for (size_t v = 0; v < vectors; v++) active |= coefficients[v * passes->columns + j] != 0;
        if (active) passes->listed[count++] = j;
    }
    for (size_t b = 0; b < cohort->block_count; b++) {
        size_t length = hz_padded_subjects(&cohort->blocks[b]);
        memset(passes->predictors, 0, HZ_TILE_VECTORS * length * sizeof *passes->predictors);
        for (size_t at = 0; at < count; at += HZ_TILE_COLUMNS) {
            hz_tile tile = tile_at(passes, b, at, count);
            for (size_t v = 0; v < vectors; v++)
                for (size_t c = 0; c < hz_smaller(HZ_TILE_COLUMNS, count - at); c++)
                    tile.factors[v][c] = coefficients[v * passes->columns + passes->listed[at + c]];
            passes->products->combine(&tile, length, passes->predictors);
        }
        for (size_t v = 0; v < vectors; v++)
            for (size_t i = 0; i < cohort->blocks[b].subjects; i++)
                passes->blocks[b].offsets[i * all + passes->settings->transitions[first + v]] =
                    passes->predictors[v * length + i];
    }
}

static void set_offsets(hz_select_passes *passes) {
    hz_broadcast(passes->group->context, passes->coefficients, passes->transitions * passes->columns * sizeof(double));
    for (size_t first = 0; first < passes->transitions; first += HZ_TILE_VECTORS) set_offsets_of_tile(passes, first);
}

/* Of the block that was just evaluated. */
static void keep_derivatives(hz_select_passes *passes, size_t b) {
    const hz_block *block = &passes->group->cohort->blocks[b];
    const hz_subject_derivatives *derivatives = &passes->derivatives;
    const double *weights = passes->weights[b];
    size_t length = hz_padded_subjects(block), all = all_transitions(passes);
    double held_out = 0;
    for (size_t i = 0; i < block->subjects; i++)
        if (weights[i] == 0) held_out += hz_subject_weight(block, i) * derivatives->logliks[i];
    hz_sum_add(&passes->sums[SUM_HELD_OUT], held_out);
    for (size_t t = 0; t < passes->transitions; t++) {
        double *residuals = passes->blocks[b].residuals + t * length,
               *curvatures = passes->blocks[b].curvatures + t * length;
        double total = 0, positive = 0;
        for (size_t i = 0, k = passes->settings->transitions[t]; i < block->subjects; i++) {
            residuals[i] = weights[i] * derivatives->residuals[i * all + k];
            curvatures[i] = weights[i] * derivatives->information[(i * all + k) * all + k];
            total += curvatures[i];
            positive += curvatures[i] > 0 ? curvatures[i] : 0;
        }
        hz_sum_add(&passes->sums[SUM_CURVATURES + 2 * t], total);
        hz_sum_add(&passes->sums[SUM_CURVATURES + 2 * t + 1], positive);
    }
}

static hz_status evaluate(hz_select_passes *passes) {
    const hz_group *group = passes->group;
    size_t count = SUM_CURVATURES + 2 * passes->transitions;
    hz_status status = HZ_OK;
    hz_broadcast(group->context, passes->parameters, group->cohort->layout->parameter_count * sizeof(double));
    memset(passes->sums, 0, count * sizeof *passes->sums);
    for (size_t b = 0; status == HZ_OK && b < group->cohort->block_count; b++) {
        status = hz_evaluate_subjects(group->evaluator, passes->parameters, b, &passes->derivatives);
        hz_sum_add(&passes->sums[SUM_FITTED], passes->derivatives.loglik);
        if (status == HZ_OK && isfinite(passes->derivatives.loglik)) keep_derivatives(passes, b);
    }
    HZ_TRY(hz_agree(group->context, status));
    hz_allreduce_sums(group->context, passes->sums, count);
    passes->loglik = hz_sum_value(&passes->sums[SUM_FITTED]);
    passes->held_out_loglik = hz_sum_value(&passes->sums[SUM_HELD_OUT]);
    for (size_t t = 0; t < passes->transitions; t++) {
        passes->positive[t] = hz_sum_value(&passes->sums[SUM_CURVATURES + 2 * t + 1]);
        passes->information[t] = fmax(hz_sum_value(&passes->sums[SUM_CURVATURES + 2 * t]), passes->positive[t] / 10);
    }
    for (size_t i = 0; i < count; i++)
        if (!isfinite(hz_sum_value(&passes->sums[i]))) passes->loglik = -INFINITY;
    return HZ_OK;
}

static void score_block(hz_select_passes *passes, size_t b, size_t count) {
    size_t length = hz_padded_subjects(&passes->group->cohort->blocks[b]);
    for (size_t at = 0; at < count; at += HZ_TILE_COLUMNS) {
        hz_tile tile = tile_at(passes, b, at, count);
        for (size_t t = 0; t < passes->transitions; t++) {
            if (t % HZ_TILE_VECTORS == 0)
                passes->products->project(&tile, length, passes->blocks[b].residuals + t * length);
            for (size_t c = 0; c < hz_smaller(HZ_TILE_COLUMNS, count - at); c++)
                hz_sum_add(&passes->sums[t * count + at + c], tile.factors[t % HZ_TILE_VECTORS][c]);
        }
    }
}

static void score(hz_select_passes *passes, size_t count) {
    hz_context *context = passes->group->context;
    hz_broadcast(context, passes->listed, count * sizeof *passes->listed);
    memset(passes->sums, 0, passes->transitions * count * sizeof *passes->sums);
    for (size_t b = 0; b < passes->group->cohort->block_count; b++) score_block(passes, b, count);
    hz_reduce_sums(context, passes->sums, passes->transitions * count);
    for (size_t t = 0; hz_is_root(context) && t < passes->transitions; t++)
        for (size_t at = 0; at < count; at++)
            passes->gradient[t * passes->columns + passes->listed[at]] = hz_sum_value(&passes->sums[t * count + at]);
}

static hz_status carry_out(hz_select_passes *passes, const hz_request *request) {
    switch (request->code) {
    case PASS_HOLD_OUT: return hold_out(passes, request->target);
    case PASS_OFFSETS: set_offsets(passes); return HZ_OK;
    case PASS_EVALUATOR: return hz_evaluator_lead(passes->group->evaluator, NULL, NULL);
    case PASS_EVALUATE: return evaluate(passes);
    case PASS_SCORE: score(passes, request->count); return HZ_OK;
    default: return hz_sum_gram(passes, request->target, request->source, request->count);
    }
}

/* A failure here is the root's too, and it reports it. */
static void serve(void *passes, const hz_request *request) {
    (void)carry_out(passes, request);
}

hz_status hz_select_lead(hz_select_passes *passes, hz_status (*lead)(void *state), void *state) {
    return hz_run_on_root(passes->group->context, lead, state, serve, passes);
}

static hz_status request_pass(hz_select_passes *passes, hz_request request) {
    request.service = HZ_SERVICE_PASS;
    hz_broadcast_request(passes->group->context, request);
    return carry_out(passes, &request);
}

hz_status hz_select_hold_out(hz_select_passes *passes, size_t fold) {
    return request_pass(passes, (hz_request){.code = PASS_HOLD_OUT, .target = fold});
}

void hz_select_set_offsets(hz_select_passes *passes) {
    (void)request_pass(passes, (hz_request){.code = PASS_OFFSETS});
}

hz_status hz_select_lead_evaluator(hz_select_passes *passes, hz_status (*lead)(void *state), void *state) {
    hz_broadcast_request(passes->group->context, (hz_request){.service = HZ_SERVICE_PASS, .code = PASS_EVALUATOR});
    return hz_evaluator_lead(passes->group->evaluator, lead, state);
}

hz_status hz_select_evaluate(hz_select_passes *passes) {
    return request_pass(passes, (hz_request){.code = PASS_EVALUATE});
}

void hz_select_score(hz_select_passes *passes, size_t count) {
    if (count > 0) (void)request_pass(passes, (hz_request){.code = PASS_SCORE, .count = count});
}

hz_status hz_select_gram(hz_select_passes *passes, size_t transition, size_t first, size_t count) {
    return request_pass(passes, (hz_request){.code = PASS_GRAM, .target = transition, .source = first, .count = count});
}
