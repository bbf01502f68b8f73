/* A histogram shows in which bins the quantiles lie. Only the rows in those bins join the sample. Each other bin joins
 * it as one of its values with the weight of all, which changes no quantile. */
#include "cohort/ranges/variable_quantiles.h"

#include "cohort/ranges/quantiles.h"
#include "parallel/collective.h"

enum { BINS = 4096 };

typedef struct histogram {
    double half_low, scale;              /* halves, since the range may overflow */
    int64_t weights[BINS], totals[BINS]; /* on this rank, and on all */
    double examples[BINS];
    bool wanted[BINS];
    /* By row of the current block. */
    double *room;
    int64_t *units;
} histogram;

static size_t bin_of(const histogram *bins, double value) {
    double position = (value / 2 - bins->half_low) * bins->scale;
    return (size_t)(position < BINS ? (int)position : BINS - 1);
}

/* Returns the values by row, and sets the rows' weights if they may differ from those of the block before. */
static const double *open_block(histogram *bins, const hz_sample *sample, const hz_raw_block *raw, size_t variable) {
    const hz_block *block = &raw->block;
    for (size_t subject = 0, row = 0; block->weights && subject < block->subjects; subject++) {
        int64_t units = hz_sample_units(sample, block->weights[subject]);
        for (size_t end = row + hz_subject_rows(block, subject); row < end; row++) bins->units[row] = units;
    }
    return hz_runs_expand(&raw->variables[variable], block->rows, bins->room);
}

static void fill_bins(histogram *bins, const hz_cohort_builder *builder, const hz_sample *sample, size_t variable) {
    for (const hz_raw_block *raw = builder->raw_blocks; raw < builder->raw_blocks + builder->raw_block_count; raw++) {
        const double *values = open_block(bins, sample, raw, variable);
        for (size_t row = 0, rows = raw->block.rows; row < rows; row++) {
            size_t bin = bin_of(bins, values[row]);
            bins->weights[bin] += bins->units[row];
            bins->examples[bin] = values[row];
        }
    }
    for (size_t bin = 0; bin < BINS; bin++) bins->totals[bin] = bins->weights[bin];
    hz_allreduce_counts(builder->context, bins->totals, BINS);
}

static void mark_wanted_bins(histogram *bins, const double *shares, size_t count) {
    int64_t total = 0, before = 0;
    for (size_t bin = 0; bin < BINS; bin++) total += bins->totals[bin];
    for (size_t index = 0, bin = 0; index < count; index++) {
        int64_t weight = hz_weight_at_share(shares[index], total);
        while (bin + 1 < BINS && before + bins->totals[bin] < weight) before += bins->totals[bin++];
        bins->wanted[bin] = true;
    }
}

static void draw_sample(histogram *bins, const hz_cohort_builder *builder, hz_sample *sample, size_t variable) {
    for (size_t bin = 0; bin < BINS; bin++)
        if (!bins->wanted[bin] && bins->weights[bin] > 0)
            hz_sample_add_units(sample, bins->examples[bin], bins->weights[bin]);
    for (const hz_raw_block *raw = builder->raw_blocks; raw < builder->raw_blocks + builder->raw_block_count; raw++) {
        const double *values = open_block(bins, sample, raw, variable);
        for (size_t row = 0, rows = raw->block.rows; row < rows; row++)
            if (bins->wanted[bin_of(bins, values[row])]) hz_sample_add_units(sample, values[row], bins->units[row]);
    }
}

static bool prepare(histogram *bins, const hz_cohort_builder *builder, const hz_sample *sample, size_t variable) {
    const hz_variable_summary *range = &builder->data_summary.variables[variable];
    size_t rows = 0;
    for (size_t index = 0; index < builder->raw_block_count; index++)
        rows = hz_larger(rows, builder->raw_blocks[index].block.rows);
    bins->half_low = range->low / 2;
    bins->scale = range->high / 2 > bins->half_low ? BINS / (range->high / 2 - bins->half_low) : 0;
    bins->room = hz_uninitialized(rows, sizeof *bins->room);
    bins->units = hz_uninitialized(rows, sizeof *bins->units);
    int64_t unweighted = builder->model->data.weight.name ? 0 : hz_sample_units(sample, 1);
    for (size_t row = 0; bins->units && row < rows; row++) bins->units[row] = unweighted;
    return bins->room && bins->units;
}

hz_status hz_variable_quantiles(const hz_cohort_builder *builder, size_t variable, double *shares, size_t count) {
    const hz_census *census = &builder->cohort->census;
    hz_sample sample = {.typical_weight = census->weight / (double)census->subjects};
    histogram *bins = HZ_NEW(histogram, 1);
    hz_status status = hz_agree_allocated(builder->context, bins && prepare(bins, builder, &sample, variable));
    if (status == HZ_OK) {
        fill_bins(bins, builder, &sample, variable);
        mark_wanted_bins(bins, shares, count);
        draw_sample(bins, builder, &sample, variable);
        status = hz_sample_quantiles(builder->context, &sample, shares, count);
    }
    if (bins) {
        free(bins->room);
        free(bins->units);
    }
    free(bins);
    return status;
}
