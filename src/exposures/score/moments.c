#include "exposures/score/moments.h"

#include "exposures/score/products.h"
#include "exposures/score/sandwich.h"
#include "linalg/dense.h"

/* Single-precision sums are added to the totals after this many tiles. Variants are multiplied by H^-1 in groups of
 * about this many rows of B. */
enum { TILES_IN_RUN = 256, GROUP_ROWS = 48 };

struct hz_moment_work {
    const hz_batch *batch;
    hz_product_work products;
    size_t width;      /* of a variant's totals: those of `squares`, then r, then C as [K][dense parameter] */
    double *totals;    /* [variant][width] */
    double *all;       /* [width]: the totals for d = 1 */
    double *all_cross; /* [K][P]: B for d = 1 */

    size_t group;   /* variants */
    double *cross;  /* [group][K][P]: B */
    double *solved; /* [group][K][P]: B H^-1 */
    float *cluster_scores;
    hz_score_moments moments;
};

static void add_to_totals(hz_moment_work *work, const hz_row_cell *cell) {
    const hz_null_fit *null = work->batch->null;
    size_t count = null->transitions, width = null->linear_width + null->square_width;
    for (size_t v = 0; v < work->batch->count; v++) {
        const float *sums = work->products.sums + v * width;
        double *totals = work->totals + v * work->width, *linear = totals + null->square_width;
        for (size_t c = 0; c < null->square_width; c++) totals[c] += sums[null->linear_width + c];
        for (size_t k = 0; k < count; k++) {
            double *cross = linear + count + k * null->layout->dense_count;
            linear[k] += sums[k];
            for (size_t c = 0; c < null->cell_width && cell->parameters[c] != HZ_ABSENT; c++)
                cross[cell->parameters[c]] += sums[count + k * null->cell_width + c];
        }
    }
}

void hz_sum_batch(hz_moment_work *work) {
    const hz_batch *batch = work->batch;
    const hz_null_fit *null = batch->null;
    hz_add_products_function *add_products = HZ_ISA_SELECT(null->isa, hz_add_products);
    memset(work->totals, 0, batch->count * work->width * sizeof *work->totals);
    for (const hz_row_cell *cell = null->cells; cell < null->cells + null->layout->cell_count; cell++)
        for (size_t first = cell->first_tile; first < cell->end_tile; first += TILES_IN_RUN) {
            memset(work->products.sums, 0, batch->count * (null->linear_width + null->square_width) * sizeof(float));
            add_products(batch, first, hz_smaller(first + TILES_IN_RUN, cell->end_tile), &work->products);
            add_to_totals(work, cell);
        }
}

/* For the level of a wide factor on transition j, a subject's column of C is column j of its W. */
static void add_levels(const hz_batch *batch, size_t variant, double *cross) {
    const hz_null_fit *null = batch->null;
    const hz_layout *layout = null->layout;
    for (size_t tile = 0; tile < null->tiles; tile++)
        for (uint64_t left = hz_batch_carriers(batch, tile, variant); left; left &= left - 1) {
            unsigned place = (unsigned)__builtin_ctzll(left);
            size_t row = tile * HZ_TILE_ROWS + place;
            double difference = hz_batch_difference(batch, tile, variant, place);
            const float *information = null->squares + row * null->square_width + null->transitions;
            for (size_t t = 0; t < layout->wide_term_count; t++) {
                uint32_t parameter = null->levels[row * layout->wide_term_count + t];
                for (size_t k = 0; parameter != HZ_ABSENT && k < null->transitions; k++)
                    cross[k * layout->parameter_count + parameter] +=
                        difference * information[hz_pair(k, layout->wide_terms[t].transition)];
            }
        }
}

static void form_cross(const hz_moment_work *work, size_t variant, double *cross) {
    const hz_null_fit *null = work->batch->null;
    size_t count = null->transitions, size = null->layout->parameter_count, dense = null->layout->dense_count;
    const double *totals = work->totals + variant * work->width + null->square_width + count;
    for (size_t i = 0; i < count * size; i++) cross[i] = -work->batch->variants[variant].shift * work->all_cross[i];
    for (size_t k = 0; k < count; k++)
        for (size_t j = 0; j < dense; j++) cross[k * size + j] += totals[k * dense + j];
    if (null->layout->wide_term_count > 0) add_levels(work->batch, variant, cross);
}

static void solve_group(hz_moment_work *work, size_t first) {
    const hz_null_fit *null = work->batch->null;
    size_t members = hz_smaller(work->group, work->batch->count - first), rows = members * null->transitions;
    for (size_t m = 0; m < members; m++)
        form_cross(work, first + m, work->cross + m * null->transitions * null->layout->parameter_count);
    hz_inverse_information_multiply(&null->inverse, work->cross, rows, work->solved);
    if (null->robust) hz_project_cluster_scores(null, work->solved, rows, work->cluster_scores);
}

const hz_score_moments *hz_variant_moments(hz_moment_work *work, size_t variant) {
    const hz_null_fit *null = work->batch->null;
    size_t count = null->transitions, size = null->layout->parameter_count, member = variant % work->group;
    if (member == 0) solve_group(work, variant);
    const double *cross = work->cross + member * count * size, *solved = work->solved + member * count * size;
    double shift = work->batch->variants[variant].shift, *totals = work->totals + variant * work->width;
    hz_score_moments *moments = &work->moments;
    for (size_t c = 0; c < null->square_width; c++) totals[c] += shift * shift * work->all[c];
    for (size_t k = 0; k < count; k++) {
        moments->score[k] = totals[null->square_width + k] - shift * work->all[null->square_width + k];
        moments->squared_score[k] = totals[k];
        for (size_t j = 0; j < count; j++) {
            moments->information[k * count + j] = totals[count + hz_pair(k, j)];
            if (null->robust) moments->outer_products[k * count + j] = totals[count + null->pairs + hz_pair(k, j)];
            if (j <= k)
                moments->explained[k * count + j] = moments->explained[j * count + k] =
                    hz_dot(cross + k * size, solved + j * size, size);
        }
    }
    if (null->robust)
        hz_sum_score_meat(work->batch, variant, solved, work->cluster_scores + member * count * null->cluster_count,
                          moments->meat);
    return moments;
}

static bool allocate(hz_moment_work *work) {
    const hz_null_fit *null = work->batch->null;
    size_t count = null->transitions, capacity = work->batch->capacity, cross = count * null->layout->parameter_count;
    hz_product_work *products = &work->products;
    hz_score_moments *moments = &work->moments;
    *products =
        (hz_product_work){.sums = hz_aligned(capacity * (null->linear_width + null->square_width), sizeof(float)),
                          .present = HZ_NEW(hz_tile_variant, capacity),
                          .differences = hz_aligned(capacity * HZ_TILE_ROWS, sizeof(float))};
    work->totals = HZ_NEW(double, (capacity * work->width));
    work->all = HZ_NEW(double, work->width);
    work->all_cross = HZ_NEW(double, cross);
    work->cross = HZ_NEW(double, (work->group * cross));
    work->solved = HZ_NEW(double, (work->group * cross));
    work->cluster_scores =
        hz_aligned(work->group * count * (null->cluster_count + null->layout->dense_count), sizeof(float));
    moments->score = HZ_NEW(double, (2 * count + 4 * count * count));
    if (!moments->score) return false;
    moments->squared_score = moments->score + count;
    moments->information = moments->squared_score + count;
    moments->explained = moments->information + count * count;
    moments->outer_products = moments->explained + count * count;
    moments->meat = moments->outer_products + count * count;
    return products->sums && products->present && products->differences && work->totals && work->all &&
           work->all_cross && work->cross && work->solved && work->cluster_scores;
}

hz_moment_work *hz_moment_work_create(hz_batch *batch) {
    const hz_null_fit *null = batch->null;
    hz_moment_work *work = HZ_NEW(hz_moment_work, 1);
    if (!work) return NULL;
    work->batch = batch;
    work->width = null->square_width + null->transitions * (1 + null->layout->dense_count);
    work->group = hz_larger(GROUP_ROWS / null->transitions, 1);
    if (!allocate(work)) {
        hz_moment_work_free(work);
        return NULL;
    }
    hz_batch_stage_ones(batch);
    hz_batch_keep(batch);
    hz_sum_batch(work);
    form_cross(work, 0, work->cross);
    memcpy(work->all, work->totals, work->width * sizeof(double));
    memcpy(work->all_cross, work->cross, null->transitions * null->layout->parameter_count * sizeof(double));
    batch->count = 0;
    return work;
}

void hz_moment_work_free(hz_moment_work *work) {
    if (!work) return;
    free(work->products.sums);
    free(work->products.present);
    free(work->products.differences);
    free(work->totals);
    free(work->all);
    free(work->all_cross);
    free(work->cross);
    free(work->solved);
    free(work->cluster_scores);
    free(work->moments.score);
    free(work);
}
