#include "cohort/design/moments.h"

#include "base/arrays/arrays.h"
#include "cohort/design/columns.h"
#include "model/prior.h"
#include "parallel/collective.h"

#include <cblas.h>
#include <math.h>

enum { CHUNK_ROWS = 512, MOST_LEVEL_SUMS = 1 << 20, PARTIAL_SUMS = 4 };

/* Of one column, over the first rows of one block's subjects: the sums of weight and of weight (value - origin). */
typedef struct block_excess {
    double origin, weight, excess;
} block_excess;

typedef struct moment_sums {
    hz_context *context;
    const hz_cohort *cohort;
    hz_moments *moments;
    double *weights;          /* by row of the current block, with a mean of one over the cohort */
    double *chunk, *products; /* [size][CHUNK_ROWS] and [size][size] */
    block_excess *excesses;   /* [block][column] */
    hz_sum *entry_sums;
    hz_design_room room;
    double *const *design; /* of the current block */
} moment_sums;

static size_t triangle(size_t size) {
    return size * (size + 1) / 2;
}

/* Rows after a subject's first get `later` times its weight. */
static void weigh_rows(const moment_sums *work, const hz_block *block, double later) {
    const hz_census *census = &work->cohort->census;
    double scale = (double)census->subjects / census->weight;
    if (!block->weights) {
        for (size_t row = 0; row < block->rows; row++) work->weights[row] = later * scale;
        for (size_t subject = 0, row = 0; later != 1 && subject < block->subjects; subject++) {
            work->weights[row] = scale;
            row += block->rows == block->subjects ? 1 : hz_subject_rows(block, subject);
        }
        return;
    }
    for (size_t subject = 0, row = 0; subject < block->subjects; subject++) {
        double weight = work->weights[row++] = scale * block->weights[subject];
        if (block->rows == block->subjects) continue;
        for (size_t left = hz_subject_rows(block, subject); left > 1; left--) work->weights[row++] = later * weight;
    }
}

/* The sum of weight (value - origin). */
static double weighted_excess(const double *values, const double *weights, size_t count, double origin) {
    double sums[PARTIAL_SUMS] = {0};
    size_t row = 0;
    for (; row + PARTIAL_SUMS <= count; row += PARTIAL_SUMS)
        for (size_t part = 0; part < PARTIAL_SUMS; part++)
            sums[part] += weights[row + part] * (values[row + part] - origin);
    for (; row < count; row++) sums[0] += weights[row] * (values[row] - origin);
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

/* Sums are taken from the point of a range that is nearest to zero, where least is lost to rounding. */
static double origin_of(double low, double high) {
    return fmin(fmax(low, 0), high);
}

static void survey_block(moment_sums *work, const hz_block *block, block_excess *excesses) {
    hz_moments *moments = work->moments;
    bool has_prior = hz_model_has_prior(work->cohort->layout->model);
    double *const *design = hz_block_columns(block, work->cohort->layout, &work->room), weight = 0;
    for (size_t subject = 0; subject < block->subjects; subject++) weight += hz_subject_weight(block, subject);
    weight *= (double)work->cohort->census.subjects / work->cohort->census.weight;
    weigh_rows(work, block, 0);
    for (size_t column = 0; column + 1 < moments->size; column++) {
        double low = INFINITY, high = -INFINITY;
        hz_arrays()->widen_range(design[column], block->rows, &low, &high);
        moments->lows[column] = fmin(moments->lows[column], low);
        moments->highs[column] = fmax(moments->highs[column], high);
        double origin = origin_of(low, high);
        excesses[column] =
            (block_excess){origin, weight, weighted_excess(design[column], work->weights, block->rows, origin)};
        for (size_t row = 0; has_prior && moments->others[column] == 0 && row < block->rows; row++)
            if (design[column][row] * (design[column][row] - 1) != 0) moments->others[column] = 1;
    }
}

static void find_ranges(moment_sums *work) {
    const hz_cohort *cohort = work->cohort;
    hz_moments *moments = work->moments;
    size_t columns = moments->size - 1;
    for (size_t column = 0; column < columns; column++) {
        moments->lows[column] = INFINITY;
        moments->highs[column] = -INFINITY;
    }
    for (size_t b = 0; b < cohort->block_count; b++)
        survey_block(work, &cohort->blocks[b], work->excesses + b * columns);
    hz_allreduce_max(work->context, moments->others, columns);
    hz_allreduce_min(work->context, moments->lows, columns);
    hz_allreduce_max(work->context, moments->highs, columns);
    for (size_t column = 0; column < columns; column++) {
        double unit = moments->highs[column] / 2 - moments->lows[column] / 2;
        moments->units[column] = unit > 0 ? unit : 1;
    }
}

static void find_means(moment_sums *work) {
    const hz_cohort *cohort = work->cohort;
    hz_moments *moments = work->moments;
    size_t columns = moments->size - 1;
    for (size_t column = 0; column < columns; column++) {
        double origin = moments->means[column] = origin_of(moments->lows[column], moments->highs[column]);
        for (size_t b = 0; b < cohort->block_count; b++) {
            const block_excess *own = &work->excesses[b * columns + column];
            hz_sum_add(&work->entry_sums[column],
                       (own->excess + own->weight * (own->origin - origin)) / moments->units[column]);
        }
    }
    hz_allreduce_sums(work->context, work->entry_sums, columns);
    for (size_t column = 0; column < columns; column++)
        moments->means[column] +=
            moments->units[column] * (hz_sum_value(&work->entry_sums[column]) / (double)cohort->census.subjects);
}

/* Adds the products of `count` rows from `first` to the block's. */
static void multiply_chunk(const moment_sums *work, const hz_block *block, size_t first, size_t count) {
    const hz_moments *moments = work->moments;
    size_t size = moments->size;
    double *roots = work->chunk + (size - 1) * CHUNK_ROWS;
    for (size_t row = 0; row < count; row++) roots[row] = block->weights ? sqrt(work->weights[first + row]) : 1;
    for (size_t column = 0; column + 1 < size; column++) {
        const double *values = work->design[column] + first;
        double *into = work->chunk + column * CHUNK_ROWS, mean = moments->means[column];
        double inverse = 1 / moments->units[column];
        for (size_t row = 0; row < count; row++) into[row] = (values[row] - mean) * inverse * roots[row];
    }
    cblas_dsyrk(CblasRowMajor, CblasLower, CblasNoTrans, (int)size, (int)count, 1, work->chunk, CHUNK_ROWS, first > 0,
                work->products, (int)size);
}

/* Exact sums are costly, so neighbours of one level are added together first. */
static void add_to_levels(const moment_sums *work, const hz_block *block, const uint32_t *levels, hz_sum *sums) {
    const hz_moments *moments = work->moments;
    for (size_t subject = 0, first = 0, end = 0; subject < block->subjects; first = end) {
        const uint32_t level = levels[subject];
        while (subject < block->subjects && levels[subject] == level) end += hz_subject_rows(block, subject++);
        hz_sum *into = sums + level * moments->size;
        double weight = 0;
        for (size_t column = 0; column + 1 < moments->size; column++)
            hz_sum_add(into++, weighted_excess(work->design[column] + first, work->weights + first, end - first,
                                               moments->means[column]) /
                                   moments->units[column]);
        for (size_t row = first; row < end; row++) weight += work->weights[row];
        hz_sum_add(into, weight);
    }
}

static void add_products(moment_sums *work, const hz_block *block) {
    const hz_moments *moments = work->moments;
    size_t size = moments->size;
    weigh_rows(work, block, 1);
    work->design = hz_block_columns(block, work->cohort->layout, &work->room);
    for (size_t first = 0; first < block->rows; first += CHUNK_ROWS)
        multiply_chunk(work, block, first, hz_smaller(CHUNK_ROWS, block->rows - first));
    for (size_t row = 0; row < size; row++) {
        for (size_t column = 0; column <= row; column++)
            hz_sum_add(&moments->products[triangle(row) + column], work->products[row * size + column]);
        hz_sum_add(&moments->cell_sums[block->cell * size + row], work->products[(size - 1) * size + row]);
    }
    for (size_t factor = 0; factor < work->cohort->layout->wide_factor_count; factor++)
        if (moments->level_sums[factor]) add_to_levels(work, block, block->levels[factor], moments->level_sums[factor]);
}

static void find_products(moment_sums *work) {
    const hz_layout *layout = work->cohort->layout;
    const hz_moments *moments = work->moments;
    for (size_t block = 0; block < work->cohort->block_count; block++) add_products(work, &work->cohort->blocks[block]);
    hz_allreduce_sums(work->context, moments->products, triangle(moments->size));
    hz_allreduce_sums(work->context, moments->cell_sums, layout->cell_count * moments->size);
    for (size_t factor = 0; factor < layout->wide_factor_count; factor++)
        if (moments->level_sums[factor])
            hz_allreduce_sums(work->context, moments->level_sums[factor],
                              layout->wide_factors[factor].level_count * moments->size);
}

static bool allocate(moment_sums *work) {
    const hz_layout *layout = work->cohort->layout;
    size_t size = layout->column_count + 1, rows = 0;
    hz_moments *moments = work->moments;
    *moments = (hz_moments){.size = size,
                            .lows = HZ_NEW(double, size),
                            .highs = HZ_NEW(double, size),
                            .others = HZ_NEW(double, size),
                            .means = HZ_NEW(double, size),
                            .units = HZ_NEW(double, size),
                            .products = HZ_NEW(hz_sum, triangle(size)),
                            .cell_sums = HZ_NEW(hz_sum, layout->cell_count * size),
                            .level_sums = HZ_NEW(hz_sum *, layout->wide_factor_count)};
    for (size_t factor = 0; moments->level_sums && factor < layout->wide_factor_count; factor++) {
        size_t count = layout->wide_factors[factor].level_count * size;
        if (count <= MOST_LEVEL_SUMS && !(moments->level_sums[factor] = HZ_NEW(hz_sum, count))) return false;
    }
    for (size_t block = 0; block < work->cohort->block_count; block++)
        rows = hz_larger(rows, work->cohort->blocks[block].rows);
    work->weights = HZ_NEW(double, rows);
    work->chunk = hz_aligned(size * CHUNK_ROWS, sizeof(double));
    work->products = hz_aligned(size * size, sizeof(double));
    work->excesses = HZ_NEW(block_excess, work->cohort->block_count * layout->column_count);
    work->entry_sums = HZ_NEW(hz_sum, size);
    return hz_design_room_reserve(&work->room, layout, work->cohort->blocks, work->cohort->block_count) &&
           moments->others && moments->lows && moments->highs && moments->means && moments->units &&
           moments->products && moments->cell_sums && moments->level_sums && work->weights && work->chunk &&
           work->products && work->excesses && work->entry_sums;
}

hz_status hz_moments_measure(hz_context *context, const hz_cohort *cohort, hz_moments *moments) {
    moment_sums work = {.context = context, .cohort = cohort, .moments = moments};
    hz_status status = hz_agree_allocated(context, allocate(&work));
    if (status == HZ_OK && moments->size > 1) {
        find_ranges(&work);
        find_means(&work);
        find_products(&work);
    }
    free(work.weights);
    free(work.chunk);
    free(work.products);
    free(work.excesses);
    free(work.entry_sums);
    hz_design_room_clear(&work.room);
    return status;
}

void hz_moments_clear(hz_moments *moments, const hz_layout *layout) {
    for (size_t factor = 0; moments->level_sums && factor < layout->wide_factor_count; factor++)
        free(moments->level_sums[factor]);
    free(moments->lows);
    free(moments->highs);
    free(moments->others);
    free(moments->means);
    free(moments->units);
    free(moments->products);
    free(moments->cell_sums);
    free(moments->level_sums);
    *moments = (hz_moments){0};
}

double hz_moments_product(const hz_moments *moments, size_t row, size_t column) {
    return hz_sum_value(&moments->products[triangle(hz_larger(row, column)) + hz_smaller(row, column)]);
}

double hz_moments_variance(const hz_moments *moments, size_t column) {
    size_t one = moments->size - 1;
    double weight = hz_moments_product(moments, one, one), mean = hz_moments_product(moments, one, column) / weight;
    return hz_moments_product(moments, column, column) / weight - mean * mean;
}
