#include "fit/goodness/goodness.h"

#include "base/rounding.h"
#include "fit/goodness/misfit.h"
#include "parallel/collective.h"

#include <math.h>

enum { BANDS_WANTED = 10 };

/* Equal bands with round edges, for the report. */
static hz_bands round_bands(double first, double last) {
    double width = hz_round_step((last - first) / BANDS_WANTED), start = floor(first / width);
    hz_bands bands = {.count = (size_t)fmin(fmax(ceil(last / width) - start, 1), BANDS_WANTED + 2)};
    for (size_t b = 0; b <= bands.count; b++) bands.edges[b] = hz_round_multiple(start + (double)b, width);
    return bands;
}

/* Leaves `goodness` empty if a count is not finite. False when memory runs out. */
static bool tabulate(const hz_residuals *residuals, hz_goodness *goodness) {
    size_t bands = goodness->band_count = residuals->shown.count, cells = residuals->kinds.count * bands;
    goodness->subjects = residuals->subjects;
    goodness->edges = hz_duplicate(residuals->shown.edges, bands + 1, sizeof(double));
    goodness->observed = HZ_NEW(double, cells);
    goodness->expected = HZ_NEW(double, cells);
    if (!goodness->edges || !goodness->observed || !goodness->expected) return false;
    bool defined = goodness->subjects > 0;
    for (size_t cell = 0; cell < cells; cell++) {
        const hz_kind_sums *sums = &residuals->sums[cell / bands];
        goodness->observed[cell] = hz_sum_value(&sums->shown_observed[cell % bands]);
        goodness->expected[cell] = hz_sum_value(&sums->shown_expected[cell % bands]);
        defined = defined && isfinite(goodness->observed[cell] + goodness->expected[cell]);
    }
    if (!defined) hz_goodness_clear(goodness);
    return true;
}

/* False when memory runs out. */
static bool list_missed_cases(const hz_residuals *residuals, const hz_cohort *cohort, hz_goodness *goodness) {
    const hz_model *model = cohort->layout->model;
    double scale =
        residuals->subjects < cohort->census.subjects ? cohort->census.weight / hz_sum_value(&residuals->weight) : 1;
    goodness->missed = HZ_NEW(double, residuals->kinds.count);
    goodness->missed_dead = HZ_NEW(double, residuals->kinds.count);
    if (!goodness->missed || !goodness->missed_dead) return false;
    for (size_t kind = 0; kind < goodness->kinds.count; kind++) {
        size_t row = goodness->missed_states.count;
        goodness->missed[row] = scale * hz_sum_value(&residuals->missed[kind]);
        goodness->missed_dead[row] = scale * hz_sum_value(&residuals->missed_absorbed[kind]);
        if (goodness->missed[row] > 0 &&
            !hz_names_add(&goodness->missed_states,
                          model->states.items[hz_naming_state(model, residuals->kinds.cases[kind])]))
            return false;
    }
    return true;
}

static double earliest_entry(hz_context *context, const hz_cohort *cohort) {
    if (!cohort->layout->model->data.from_first_state) return cohort->layout->data_summary.first_time;
    double earliest = INFINITY;
    for (const hz_block *block = cohort->blocks; block < cohort->blocks + cohort->block_count; block++)
        for (size_t subject = 0; block->sampled && subject < block->subjects; subject++)
            earliest = fmin(earliest, block->alive_at[subject]);
    hz_allreduce_min(context, &earliest, 1);
    return earliest;
}

hz_status hz_goodness_compute(hz_context *context, const hz_cohort *cohort, const double *parameters, hz_isa isa,
                              bool fitted, hz_goodness *goodness) {
    const hz_model *model = cohort->layout->model;
    double first = earliest_entry(context, cohort), last = cohort->layout->data_summary.last_time;
    *goodness = (hz_goodness){0};
    if (!(last > first)) return HZ_OK;
    hz_residuals residuals = {.shown = round_bands(first, last)};
    hz_status status = hz_agree_allocated(context, hz_event_kinds_init(&residuals.kinds, model, &goodness->kinds));
    if (status == HZ_OK) status = hz_choose_test_bands(context, cohort, &residuals.kinds, first, &residuals.tested);
    if (status == HZ_OK) status = hz_residuals_compute(context, cohort, parameters, isa, &residuals);
    if (status == HZ_OK)
        status = hz_agree_allocated(context,
                                    tabulate(&residuals, goodness) && list_missed_cases(&residuals, cohort, goodness));
    if (status != HZ_OK) hz_goodness_clear(goodness);
    if (fitted && goodness->kinds.count > 0) hz_warn_of_misfit(context, model, &residuals, &goodness->kinds);
    free(residuals.sums);
    return status;
}

void hz_goodness_clear(hz_goodness *goodness) {
    hz_names_clear(&goodness->kinds);
    hz_names_clear(&goodness->missed_states);
    free(goodness->missed);
    free(goodness->missed_dead);
    free(goodness->edges);
    free(goodness->observed);
    free(goodness->expected);
    *goodness = (hz_goodness){0};
}
