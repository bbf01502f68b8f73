#include "fit/goodness/residuals.h"

#include "cohort/record.h"
#include "cohort/survival_block.h"
#include "fit/evaluator/offsets.h"
#include "likelihood/clocks/clocks.h"
#include "likelihood/frailty/frailty.h"
#include "likelihood/general/general.h"
#include "likelihood/semi_markov/semi_markov.h"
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

    /* The current block. */
    const hz_block *block;
    hz_seen_kinds *seen; /* by observation */
    size_t seen_capacity;
    block_sums *sums;   /* by kind */
    double *by_subject; /* the residuals, as [subject][kind][test band] */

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

/* Before entry nobody is followed, and the residuals of survivors do not have mean zero. */
static bool precedes_entry(const hz_block *block, const hz_posterior_count *count) {
    if (!block->alive_at) return false;
    double end = block->observations[count->observation].time, entry = block->alive_at[count->subject];
    return count->instant ? end < entry : end <= entry;
}

static void receive(void *state, const hz_posterior_count *count) {
    counter *self = state;
    const hz_residuals *residuals = self->residuals;
    if (precedes_entry(self->block, count)) return;
    if (count->time != self->time || count->instant != self->instant) {
        self->time = count->time;
        self->instant = count->instant;
        self->shown_band = band_of(&residuals->shown, count->time, count->instant);
        self->tested_band = band_of(&residuals->tested, count->time, false);
    }
    const hz_seen_kinds *seen = &self->seen[count->observation];
    double weight = hz_subject_weight(self->block, count->subject);
    for (hz_kinds left = residuals->kinds.entering[count->transition]; left; left &= left - 1) {
        size_t kind = (size_t)__builtin_ctz(left);
        bool is_seen = (count->instant ? seen->at_end : seen->during) >> kind & 1;
        double observed = is_seen ? count->events : 0, expected = count->exposure - (is_seen ? 0 : count->events);
        block_sums *sums = &self->sums[kind];
        sums->shown_observed[self->shown_band] += weight * observed;
        sums->shown_expected[self->shown_band] += weight * expected;
        sums->observed[self->tested_band] += weight * observed;
        sums->expected[self->tested_band] += weight * expected;
        self->by_subject[(count->subject * residuals->kinds.count + kind) * HZ_MAX_BANDS + self->tested_band] +=
            observed - expected;
    }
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
    residuals->subjects += (int64_t)self->block->subjects;
}

static hz_status count_block(counter *self, const hz_block *block, const double *parameters, hz_error *error) {
    self->block = block;
    if (!hz_reserve(&self->seen, &self->seen_capacity, block->first[block->subjects], sizeof *self->seen))
        return HZ_NO_MEMORY(error);
    for (size_t subject = 0; subject < block->subjects; subject++)
        hz_find_seen_kinds(&self->residuals->kinds, block, subject, self->seen);
    const size_t *map = hz_cell_parameters(self->layout, block->cell);
    for (size_t i = 0; i < self->layout->local_count; i++) self->local[i] = parameters[map[i]];
    self->type->set_parameters(self->engine, self->local);
    hz_count_receiver receiver = {receive, self};
    hz_evaluation evaluation = {.block = block, .counts = &receiver};
    if (self->layout->offset_count > 0) {
        hz_fill_offsets(self->layout, block, parameters, self->offsets);
        evaluation.offsets = self->offsets;
    }
    void *packed;
    HZ_TRY(self->type->pack(self->engine, block, &packed, error));
    hz_status status = self->type->evaluate(self->engine, packed, &evaluation, error);
    free(packed);
    add_variances(self);
    close_block(self);
    return status;
}

static hz_status count_from_entry(counter *self, const hz_block *block, const double *parameters, hz_error *error) {
    if (!block->alive_at) return count_block(self, block, parameters, error);
    hz_block split;
    hz_status status = hz_block_split_at_entry(self->layout->model, block, &split)
                           ? count_block(self, &split, parameters, error)
                           : HZ_NO_MEMORY(error);
    self->block = NULL;
    free(split.first);
    free(split.observations);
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

static hz_status count_own_blocks(counter *self, const hz_cohort *cohort, const double *parameters, hz_isa isa,
                                  hz_error *error) {
    hz_residuals *residuals = self->residuals;
    const hz_layout *layout = self->layout;
    residuals->sums = HZ_NEW(hz_kind_sums, residuals->kinds.count);
    self->sums = HZ_NEW(block_sums, residuals->kinds.count);
    self->by_subject = HZ_NEW(double, residuals->kinds.count *HZ_MAX_BANDS *HZ_BLOCK_ROWS);
    self->local = HZ_NEW(double, layout->local_count);
    self->offsets = HZ_NEW(double, layout->offset_count *HZ_BLOCK_ROWS);
    if (!residuals->sums || !self->sums || !self->by_subject || !self->local || !self->offsets)
        return HZ_NO_MEMORY(error);
    HZ_TRY(hz_engine_create(&self->type, layout, isa, &self->engine, error));
    self->type->set_cuts(self->engine, self->cuts, merge_edges(&residuals->shown, &residuals->tested, self->cuts));
    for (size_t b = 0; b < cohort->block_count; b++)
        if (cohort->blocks[b].sampled) HZ_TRY(count_from_entry(self, &cohort->blocks[b], parameters, error));
    return HZ_OK;
}

hz_status hz_residuals_compute(hz_context *context, const hz_cohort *cohort, const double *parameters, hz_isa isa,
                               hz_residuals *residuals) {
    const hz_layout *layout = cohort->layout;
    counter self = {.residuals = residuals,
                    .layout = layout,
                    .time = NAN,
                    .type = hz_model_has_clocks(layout->model) ? &hz_clocks_engine
                            : layout->model->semi_markov       ? &hz_semi_markov_engine
                                                               : &hz_general_engine};
    hz_status status = count_own_blocks(&self, cohort, parameters, isa, &context->error);
    if (self.engine) self.type->destroy(self.engine);
    free(self.seen);
    free(self.sums);
    free(self.by_subject);
    free(self.local);
    free(self.offsets);
    HZ_TRY(hz_agree(context, status));
    hz_allreduce_sums(context, (hz_sum *)residuals->sums, residuals->kinds.count * SUMS_OF_KIND);
    hz_allreduce_sums(context, residuals->group_weights, HZ_CLUSTER_GROUPS);
    hz_allreduce_sums(context, &residuals->weight, 1);
    hz_allreduce_sums(context, &residuals->variance_weight, 1);
    hz_allreduce_counts(context, &residuals->subjects, 1);
    return HZ_OK;
}
