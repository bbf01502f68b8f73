#include "cohort/walk.h"

bool hz_walk_next(hz_walk *walk) {
    for (; walk->batch < walk->intake->batch_count; walk->batch++, walk->passed = 0) {
        const hz_block *block = &walk->intake->batches[walk->batch].block;
        size_t subject = (size_t)(block->number % walk->stride) + walk->passed++ * (size_t)walk->stride;
        if (subject >= block->subjects) continue;
        walk->record = hz_block_record(block, subject);
        walk->weight = hz_subject_weight(block, subject);
        walk->failed |= !hz_trace(&walk->intake->tracer, &walk->record);
        return !walk->failed;
    }
    return false;
}
