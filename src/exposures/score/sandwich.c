#include "exposures/score/sandwich.h"

#include <cblas.h>

/* Products are summed in single precision over this many clusters at a time. */
enum { CLUSTERS_IN_RUN = 4096 };

void hz_project_cluster_scores(const hz_null_fit *null, const double *solved, size_t rows, float *efficient) {
    size_t dense = null->layout->dense_count;
    float *rounded = efficient + rows * null->cluster_count;
    for (size_t row = 0; row < rows; row++)
        for (size_t j = 0; j < dense; j++)
            rounded[row * dense + j] = (float)solved[row * null->layout->parameter_count + j];
    cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasTrans, (int)rows, (int)null->cluster_count, (int)dense, -1, rounded,
                (int)dense, null->scores, (int)dense, 0, efficient, (int)null->cluster_count);
}

static void add_residuals(const hz_batch *batch, size_t variant, float *efficient) {
    const hz_null_fit *null = batch->null;
    float shift = (float)batch->variants[variant].shift;
    for (size_t row = 0; row < null->rows; row++) {
        float g = hz_batch_difference(batch, row / HZ_TILE_ROWS, variant, row % HZ_TILE_ROWS) - shift;
        const float *residuals = null->squares + row * null->square_width;
        float *sums = efficient + null->clusters[row];
        for (size_t k = 0; k < null->transitions; k++) sums[k * null->cluster_count] += g * residuals[k];
    }
}

/* A subject's score for its level of a wide factor is its residual in that factor's transition. */
static void subtract_levels(const hz_null_fit *null, const double *solved, float *efficient) {
    const hz_layout *layout = null->layout;
    for (size_t row = 0; row < null->all_rows; row++)
        for (size_t t = 0; t < layout->wide_term_count; t++) {
            uint32_t parameter = null->levels[row * layout->wide_term_count + t];
            float score = null->squares[row * null->square_width + layout->wide_terms[t].transition];
            for (size_t k = 0; parameter != HZ_ABSENT && k < null->transitions; k++)
                efficient[k * null->cluster_count + null->clusters[row]] -=
                    (float)solved[k * layout->parameter_count + parameter] * score;
        }
}

void hz_sum_score_meat(const hz_batch *batch, size_t variant, const double *solved, float *efficient, double *meat) {
    const hz_null_fit *null = batch->null;
    size_t count = null->transitions, clusters = null->cluster_count;
    add_residuals(batch, variant, efficient);
    if (null->layout->wide_term_count > 0) subtract_levels(null, solved, efficient);
    for (size_t k = 0; k < count; k++)
        for (size_t j = 0; j <= k; j++) {
            double sum = 0;
            for (size_t first = 0; first < clusters; first += CLUSTERS_IN_RUN)
                sum += cblas_sdot((int)hz_smaller(CLUSTERS_IN_RUN, clusters - first), efficient + k * clusters + first,
                                  1, efficient + j * clusters + first, 1);
            meat[k * count + j] = meat[j * count + k] = sum;
        }
}
