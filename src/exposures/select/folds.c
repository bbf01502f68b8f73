#include "exposures/select/folds.h"

#include "base/random.h"
#include "parallel/collective.h"

static uint64_t key_of(uint64_t seed, const hz_block *block, size_t subject) {
    hz_random random = hz_random_stream(seed, block->clusters ? block->clusters[subject]
                                                              : (uint64_t)hz_subject_number(block, subject));
    return hz_random_bits(&random);
}

static int ascending(const void *a, const void *b) {
    return (*(const uint64_t *)a > *(const uint64_t *)b) - (*(const uint64_t *)a < *(const uint64_t *)b);
}

/* Returns the number of distinct keys. */
static size_t cut_keys(uint64_t *keys, size_t count, hz_folds *folds) {
    size_t distinct = 0;
    if (count == 0) return 0;
    qsort(keys, count, sizeof *keys, ascending);
    for (size_t i = 0; i < count; i++)
        if (distinct == 0 || keys[i] != keys[distinct - 1]) keys[distinct++] = keys[i];
    for (size_t fold = 0; fold < folds->count; fold++) folds->first_keys[fold] = keys[fold * distinct / folds->count];
    return distinct;
}

hz_status hz_folds_cut(hz_context *context, const hz_cohort *cohort, size_t count, uint64_t seed, hz_folds *folds) {
    *folds = (hz_folds){.count = count, .seed = seed};
    if (count == 0) return HZ_OK;
    size_t own = 0, all = 0;
    for (size_t b = 0; b < cohort->block_count; b++) own += cohort->blocks[b].subjects;
    uint64_t *keys = HZ_NEW(uint64_t, own), *next = keys;
    void *gathered = NULL;
    folds->first_keys = HZ_NEW(uint64_t, count);
    hz_status status = hz_agree_allocated(context, keys && folds->first_keys);
    for (size_t b = 0; status == HZ_OK && b < cohort->block_count; b++)
        for (size_t i = 0; i < cohort->blocks[b].subjects; i++) *next++ = key_of(seed, &cohort->blocks[b], i);
    if (status == HZ_OK) status = hz_gather(context, keys, own, sizeof *keys, &gathered, &all);
    size_t distinct = status == HZ_OK ? cut_keys(gathered, all, folds) : 0;
    free(gathered);
    free(keys);
    HZ_TRY(status);
    hz_broadcast(context, &distinct, sizeof distinct);
    hz_broadcast(context, folds->first_keys, count * sizeof *folds->first_keys);
    if (distinct >= count) return HZ_OK;
    return HZ_REFUSE(&context->error, "--folds %zu: there are only %zu %s to share among them. Ask for fewer folds.",
                     count, distinct, cohort->layout->model->data.cluster.name ? "clusters" : "subjects");
}

size_t hz_fold_of(const hz_folds *folds, const hz_block *block, size_t subject) {
    uint64_t key = key_of(folds->seed, block, subject);
    size_t fold = 0;
    while (fold + 1 < folds->count && folds->first_keys[fold + 1] <= key) fold++;
    return fold;
}
