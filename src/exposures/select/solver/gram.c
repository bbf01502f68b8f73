#include "exposures/select/solver/gram.h"

#include "parallel/collective.h"

#include <cblas.h>
#include <math.h>

enum { CHUNK_ROWS = 1024 + HZ_PRODUCT_ROWS };
/* Adding and taking away this number rounds to a multiple of 2^-28. Sums of such multiples are exact, in any order. */
static const double ROUNDER = 0x1.8p24;

typedef struct gram_sums {
    const hz_select_passes *passes;
    size_t transition, first, count;
    float *chunk;    /* [1 + count][CHUNK_ROWS]: a column of ones and the listed ones, times the roots of the weights */
    float *products; /* as the result, over one block of the input */
} gram_sums;

static void freeze_weights(hz_select_passes *passes, size_t transition) {
    const hz_cohort *cohort = passes->group->cohort;
    for (size_t b = 0; b < cohort->block_count; b++) {
        size_t length = hz_padded_subjects(&cohort->blocks[b]);
        for (size_t i = transition * length; i < (transition + 1) * length; i++) {
            double share = passes->blocks[b].curvatures[i] / passes->positive[transition];
            /* The products of much smaller ones would be subnormal, which is slow. */
            passes->blocks[b].root_shares[i] = share > 1e-20 ? (float)sqrt(share) : 0;
        }
    }
}

static void weigh(const float *restrict values, const float *restrict roots, size_t length, float *restrict into) {
    for (size_t i = 0; i < length; i += HZ_PRODUCT_ROWS)
        for (size_t lane = 0; lane < HZ_PRODUCT_ROWS; lane++) into[i + lane] = values[i + lane] * roots[i + lane];
}

static void add_chunk(const gram_sums *work, size_t b, size_t start) {
    const hz_select_passes *passes = work->passes;
    size_t length = hz_padded_subjects(&passes->group->cohort->blocks[b]),
           rows = hz_smaller(CHUNK_ROWS, length - start);
    const float *roots = passes->blocks[b].root_shares + work->transition * length + start;
    for (size_t i = 0; i < rows; i++) work->chunk[i] = roots[i];
    for (size_t c = 0; c < work->count; c++)
        weigh(passes->candidates->values[b] + passes->listed[c] * length + start, roots, rows,
              work->chunk + (1 + c) * CHUNK_ROWS);
    int earlier = 1 + (int)work->first, added = (int)(work->count - work->first), width = 1 + (int)work->count;
    const float *later = work->chunk + (size_t)earlier * CHUNK_ROWS;
    cblas_sgemm(CblasRowMajor, CblasNoTrans, CblasTrans, added, earlier, (int)rows, 1, later, CHUNK_ROWS, work->chunk,
                CHUNK_ROWS, 1, work->products, width);
    cblas_ssyrk(CblasRowMajor, CblasLower, CblasNoTrans, added, (int)rows, 1, later, CHUNK_ROWS, 1,
                work->products + earlier, width);
}

static void add_blocks(const gram_sums *work, size_t size, double *gram) {
    const hz_cohort *cohort = work->passes->group->cohort;
    for (size_t b = 0; b < cohort->block_count; b++) {
        const hz_block *block = &cohort->blocks[b];
        for (size_t start = 0; start < block->subjects; start += CHUNK_ROWS) add_chunk(work, b, start);
        if (b + 1 < cohort->block_count && block[1].number == block->number) continue;
        for (size_t i = 0; i < size; i++) {
            gram[i] += ((double)work->products[i] + ROUNDER) - ROUNDER;
            work->products[i] = 0;
        }
    }
}

hz_status hz_sum_gram(hz_select_passes *passes, size_t transition, size_t first, size_t count) {
    hz_context *context = passes->group->context;
    size_t size = (count - first) * (1 + count);
    gram_sums work = {
        passes, transition, first, count, hz_aligned((1 + count) * CHUNK_ROWS, sizeof(float)), HZ_NEW(float, size)};
    double *gram = HZ_NEW(double, size);
    hz_broadcast(context, passes->listed, count * sizeof *passes->listed);
    hz_status status = hz_agree_allocated(context, work.chunk && work.products && gram);
    if (status == HZ_OK) {
        if (first == 0) freeze_weights(passes, transition);
        add_blocks(&work, size, gram);
        hz_allreduce_numbers(context, gram, size);
    }
    free(work.chunk);
    free(work.products);
    passes->gram = status == HZ_OK && hz_is_root(context) ? gram : NULL;
    if (!passes->gram) free(gram);
    return status;
}
