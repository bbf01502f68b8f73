#include "fit/goodness/residuals.h"

#include "cohort/record.h"
#include "cohort/survival_block.h"
#include "fit/evaluator/levels/offsets.h"
#include "fit/goodness/subject_counts.h"
#include "likelihood/choice.h"
#include "likelihood/frailty/frailty.h"
#include "model/misclassification.h"
#include "parallel/collective.h"

#include <math.h>
#include <string.h>

/* One block's share of hz_kind_sums. */
typedef struct block_sums {
    double shown_observed[HZ_MAX_BANDS], shown_expected[HZ_MAX_BANDS];
    double observed[HZ_MAX_BANDS], expected[HZ_MAX_BANDS];
    double products[HZ_MAX_BANDS][HZ_MAX_BANDS], group_residuals[HZ_CLUSTER_GROUPS][HZ_MAX_BANDS];
} block_sums;

enum { SUMS_OF_KIND = sizeof(hz_kind_sums) / sizeof(hz_sum) };
_Static_assert(sizeof(block_sums) == SUMS_OF_KIND * sizeof(double), "the two have the same members");

typedef struct counter {
    hz_residuals *residuals;
    const hz_layout *layout;
    const hz_engine_type *type;
    void *engine;
    double cuts[2 * (HZ_MAX_BANDS + 1)], *local, *offsets;
    const double *parameters;
    hz_adjacency graph;

    /* The current block. */
    const hz_block *block;
    hz_seen_kinds *seen; /* by observation */
    size_t seen_capacity;
    block_sums *sums;   /* by kind */
    double *by_subject; /* the residuals, as [subject][kind][test band] */
    hz_kinds *unshown;  /* by subject */
    hz_missed_cases missed;

    /* The last error matrix, and the design that it is for. */
    bool has_errors;
    double errors[HZ_MAX_STATES * HZ_MAX_STATES], *columns;

    /* The bands of the last count, which those of the same step share. */
    double time;
    bool instant;
    size_t shown_band, tested_band;
} counter;

static size_t band_of(const hz_bands *bands, double time, bool later_on_edge) {
    size_t band = 0;
    for (size_t b = 1; b < bands->count; b++) band += later_on_edge ? bands->edges[b] <= time : bands->edges[b] < time;
    return band;
}

static void set_bands(counter *self, double time, bool instant) {
    if (time == self->time && instant == self->instant) return;
    self->time = time;
    self->instant = instant;
    self->shown_band = band_of(&self->residuals->shown, time, instant);
    self->tested_band = band_of(&self->residuals->tested, time, false);
}

/* In the bands last set. */
static void add_counts(counter *self, size_t subject, size_t kind, double observed, double expected) {
    double weight = hz_subject_weight(self->block, subject);
    block_sums *sums = &self->sums[kind];
    sums->shown_observed[self->shown_band] += weight * observed;
    sums->shown_expected[self->shown_band] += weight * expected;
    sums->observed[self->tested_band] += weight * observed;
    sums->expected[self->tested_band] += weight * expected;
    self->by_subject[(subject * self->residuals->kinds.count + kind) * HZ_MAX_BANDS + self->tested_band] +=
        observed - expected;
}

static bool precedes_entry(const hz_block *block, const hz_posterior_count *count) {
    if (!block->alive_at) return false;
    double end = block->observations[count->observation].time, entry = block->alive_at[count->subject];
    return count->instant ? end < entry : end <= entry;
}

/* A transition before entry moves prevalent cases from one state to another. */
static void add_flow(counter *self, const hz_posterior_count *count, double observed, double expected) {
    const hz_transition *transition = &self->layout->model->transitions[count->transition];
    const size_t *kinds = self->residuals->kinds.at_entry;
    set_bands(self, self->block->alive_at[count->subject], true);
    if (kinds[transition->to] != HZ_NONE) add_counts(self, count->subject, kinds[transition->to], observed, expected);
    if (kinds[transition->from] != HZ_NONE)
        add_counts(self, count->subject, kinds[transition->from], -observed, -expected);
}

static void receive_of_survival(void *state, const hz_posterior_count *count) {
    add_flow(state, count, 0, count->events);
}

static void receive(void *state, const hz_posterior_count *count) {
    counter *self = state;
    const hz_event_kinds *kinds = &self->residuals->kinds;
    hz_kinds entered = kinds->entering[count->transition], missed = entered & self->unshown[count->subject];
    if (missed)
        hz_add_missed_cases(&self->missed, self->layout->model, self->block, count->subject, missed, count->events);
    if (precedes_entry(self->block, count)) {
        add_flow(self, count, count->events, 0);
        return;
    }
    set_bands(self, count->time, count->instant);
    const hz_seen_kinds *seen = &self->seen[count->observation];
    for (hz_kinds left = entered; left; left &= left - 1) {
        size_t kind = (size_t)__builtin_ctz(left);
        bool is_seen = ((count->instant ? seen->at_end : seen->during) | kinds->inferred) >> kind & 1;
        add_counts(self, count->subject, kind, is_seen ? count->events : 0,
                   count->exposure - (is_seen ? 0 : count->events));
    }
}

/* That of a design row. It is worked out again only if a covariate of misclassification has changed. */
static void set_error_matrix(counter *self, size_t row) {
    const hz_layout *layout = self->layout;
    bool stale = !self->has_errors;
    for (const hz_log_odds *odds = layout->log_odds; odds < layout->log_odds + layout->log_odds_count; odds++)
        for (size_t c = 0; c < odds->column_count; c++) {
            size_t column = odds->columns[c];
            stale |= self->columns[column] != self->block->design[column][row];
            self->columns[column] = self->block->design[column][row];
        }
    if (stale) hz_error_matrix(layout, self->parameters, self->columns, self->errors);
    self->has_errors = true;
}

static void receive_states(void *state, size_t subject, size_t observation, const double *posterior) {
    counter *self = state;
    const hz_model *model = self->layout->model;
    const hz_event_kinds *kinds = &self->residuals->kinds;
    const hz_block *block = self->block;
    /* Those who were cases already at entry made no transition that could be counted. */
    bool first = observation == block->first[subject] && !block->alive_at;
    for (hz_kinds left = first ? self->unshown[subject] : 0; left; left &= left - 1)
        hz_add_missed_cases(&self->missed, model, block, subject, left & -left,
                            posterior[hz_first_state(kinds->cases[__builtin_ctz(left)])]);
    /* A row that says only that the subject is alive records no state. */
    if (!(model->transient & ~block->recorded[observation])) return;
    double observed[HZ_MAX_STATES], expected[HZ_MAX_STATES];
    set_error_matrix(self, block->observations[observation].row);
    hz_count_recorded_states(self->errors, model->states.count, block->recorded[observation], posterior, observed,
                             expected);
    set_bands(self, block->observations[observation].time, true);
    for (size_t s = 0; s < model->states.count; s++)
        if (kinds->recorded[s] != HZ_NONE) add_counts(self, subject, kinds->recorded[s], observed[s], expected[s]);
}

/* Adds what the variances need of each subject's residuals, and zeroes those. */
static void add_variances(counter *self) {
    hz_residuals *residuals = self->residuals;
    const hz_block *block = self->block;
    double total = 0, variance_total = 0, group_weights[HZ_CLUSTER_GROUPS] = {0}, *own = self->by_subject;
    for (size_t subject = 0; subject < block->subjects; subject++) {
        double weight = hz_subject_weight(block, subject),
               variance_weight = self->layout->model->robust ? weight * weight : weight;
        size_t group = block->clusters ? block->clusters[subject] % HZ_CLUSTER_GROUPS : 0;
        total += weight;
        variance_total += variance_weight;
        if (block->clusters) group_weights[group] += weight;
        for (block_sums *sums = self->sums; sums < self->sums + residuals->kinds.count; sums++, own += HZ_MAX_BANDS) {
            for (size_t a = HZ_MAX_BANDS; a-- > 0; own[a] = 0) {
                if (own[a] == 0) continue;
                if (block->clusters) sums->group_residuals[group][a] += weight * own[a];
                for (size_t b = 0; b <= a; b++) sums->products[a][b] += variance_weight * own[a] * own[b];
            }
        }
    }
    hz_sum_add(&residuals->weight, total);
    hz_sum_add(&residuals->variance_weight, variance_total);
    for (size_t group = 0; group < HZ_CLUSTER_GROUPS; group++)
        hz_sum_add(&residuals->group_weights[group], group_weights[group]);
}

/* Moves the block's sums to the totals. */
static void close_block(counter *self) {
    hz_residuals *residuals = self->residuals;
    const double *terms = (const double *)self->sums;
    hz_sum *totals = (hz_sum *)residuals->sums;
    for (size_t i = 0; i < residuals->kinds.count * SUMS_OF_KIND; i++)
        if (terms[i] != 0) hz_sum_add(&totals[i], terms[i]);
    memset(self->sums, 0, residuals->kinds.count * sizeof *self->sums);
    for (size_t kind = 0; kind < residuals->kinds.count; kind++) {
        hz_sum_add(&residuals->missed[kind], self->missed.all[kind]);
        hz_sum_add(&residuals->missed_absorbed[kind], self->missed.absorbed[kind]);
    }
    self->missed = (hz_missed_cases){0};
    residuals->subjects += (int64_t)self->block->subjects;
}

/* `records` has the subjects of the current block. */
static hz_status run_engine(const counter *self, const hz_block *records, hz_count_receiver receiver, hz_error *error) {
    hz_evaluation evaluation = {
        .block = records, .offsets = self->layout->offset_count > 0 ? self->offsets : NULL, .counts = &receiver};
    void *packed;
    HZ_TRY(self->type->pack(self->engine, records, &packed, error));
    hz_status status = self->type->evaluate(self->engine, packed, &evaluation, error);
    free(packed);
    return status;
}

static hz_status count_survival(counter *self, hz_error *error) {
    hz_block survival;
    hz_status status = hz_survival_block(self->layout->model, self->block, &survival)
                           ? run_engine(self, &survival, (hz_count_receiver){receive_of_survival, self, NULL}, error)
                           : HZ_NO_MEMORY(error);
    hz_derived_block_clear(&survival);
    return status;
}

static hz_status count_block(counter *self, const hz_block *block, hz_error *error) {
    const hz_layout *layout = self->layout;
    self->block = block;
    if (!hz_reserve(&self->seen, &self->seen_capacity, block->first[block->subjects], sizeof *self->seen))
        return HZ_NO_MEMORY(error);
    for (size_t subject = 0; subject < block->subjects; subject++) {
        hz_find_seen_kinds(&self->residuals->kinds, block, subject, self->seen);
        self->unshown[subject] = hz_unshown_cases(&self->residuals->kinds, layout->model, &self->graph, block, subject);
    }
    const size_t *map = hz_cell_parameters(layout, block->cell);
    for (size_t i = 0; i < layout->local_count; i++) self->local[i] = self->parameters[map[i]];
    self->type->set_parameters(self->engine, self->local);
    if (layout->offset_count > 0) hz_fill_offsets(layout, block, self->parameters, self->offsets);
    HZ_TRY(run_engine(self, block, (hz_count_receiver){receive, self, receive_states}, error));
    if (block->alive_at) HZ_TRY(count_survival(self, error));
    add_variances(self);
    close_block(self);
    return HZ_OK;
}

/* Before entry the residuals of survivors do not have mean zero, so that time is kept apart. */
static hz_status count_from_entry(counter *self, const hz_block *block, hz_error *error) {
    if (!block->alive_at) return count_block(self, block, error);
    hz_block split;
    hz_status status = hz_block_split_at_entry(self->layout->model, block, &split) ? count_block(self, &split, error)
                                                                                   : HZ_NO_MEMORY(error);
    self->block = NULL;
    hz_derived_block_clear(&split);
    return status;
}

/* The edges of both sets of bands, in order and once each. Returns their number. */
static size_t merge_edges(const hz_bands *one, const hz_bands *other, double *cuts) {
    size_t count = 0;
    for (size_t i = 0, j = 0; i <= one->count || j <= other->count;) {
        double next = j > other->count || (i <= one->count && one->edges[i] < other->edges[j]) ? one->edges[i++]
                                                                                               : other->edges[j++];
        if (count == 0 || next > cuts[count - 1]) cuts[count++] = next;
    }
    return count;
}

static hz_status count_own_blocks(counter *self, const hz_cohort *cohort, hz_isa isa, hz_error *error) {
    hz_residuals *residuals = self->residuals;
    const hz_layout *layout = self->layout;
    residuals->sums = HZ_NEW(hz_kind_sums, residuals->kinds.count);
    self->sums = HZ_NEW(block_sums, residuals->kinds.count);
    self->by_subject = HZ_NEW(double, residuals->kinds.count *HZ_MAX_BANDS *HZ_BLOCK_ROWS);
    self->local = HZ_NEW(double, layout->local_count);
    self->offsets = HZ_NEW(double, layout->offset_count *HZ_BLOCK_ROWS);
    self->columns = HZ_NEW(double, layout->column_count);
    self->unshown = HZ_NEW(hz_kinds, HZ_BLOCK_ROWS);
    if (!residuals->sums || !self->sums || !self->by_subject || !self->local || !self->offsets || !self->columns ||
        !self->unshown)
        return HZ_NO_MEMORY(error);
    HZ_TRY(hz_engine_create(&self->type, layout, isa, &self->engine, error));
    self->type->set_cuts(self->engine, self->cuts, merge_edges(&residuals->shown, &residuals->tested, self->cuts));
    for (size_t b = 0; b < cohort->block_count; b++)
        if (cohort->blocks[b].sampled) HZ_TRY(count_from_entry(self, &cohort->blocks[b], error));
    return HZ_OK;
}

hz_status hz_residuals_compute(hz_context *context, const hz_cohort *cohort, const double *parameters, hz_isa isa,
                               hz_residuals *residuals) {
    const hz_layout *layout = cohort->layout;
    counter self = {.residuals = residuals,
                    .layout = layout,
                    .time = NAN,
                    .parameters = parameters,
                    .graph = hz_adjacency_of(layout->model),
                    .type = hz_engine_for_any_record(layout)};
    hz_status status = count_own_blocks(&self, cohort, isa, &context->error);
    if (self.engine) self.type->destroy(self.engine);
    free(self.seen);
    free(self.sums);
    free(self.by_subject);
    free(self.local);
    free(self.offsets);
    free(self.columns);
    free(self.unshown);
    HZ_TRY(hz_agree(context, status));
    hz_allreduce_sums(context, (hz_sum *)residuals->sums, residuals->kinds.count * SUMS_OF_KIND);
    hz_allreduce_sums(context, residuals->group_weights, HZ_CLUSTER_GROUPS);
    hz_allreduce_sums(context, &residuals->weight, 1);
    hz_allreduce_sums(context, &residuals->variance_weight, 1);
    hz_allreduce_sums(context, residuals->missed, HZ_MAX_KINDS);
    hz_allreduce_sums(context, residuals->missed_absorbed, HZ_MAX_KINDS);
    hz_allreduce_counts(context, &residuals->subjects, 1);
    return HZ_OK;
}
