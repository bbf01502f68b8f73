#include "cohort/ranges/path_iterator.h"

/* Sampled subjects lie too far apart for the processor to foresee. */
static void prefetch_after(const hz_block *block, size_t subject, size_t stride) {
    if (subject + 2 * stride < block->subjects) __builtin_prefetch(&block->first[subject + 2 * stride]);
    if ((subject += stride) >= block->subjects) return;
    __builtin_prefetch(&block->entry[subject]);
    __builtin_prefetch(&block->entry_state[subject]);
    __builtin_prefetch(&block->observations[block->first[subject]]);
    __builtin_prefetch(&block->observations[block->first[subject + 1]]);
}

bool hz_path_iterator_next(hz_path_iterator *paths) {
    for (; paths->raw < paths->builder->raw_block_count; paths->raw++, paths->passed = 0) {
        const hz_block *block = &paths->builder->raw_blocks[paths->raw].block;
        size_t subject = (size_t)(block->number % paths->stride) + paths->passed++ * (size_t)paths->stride;
        if (subject >= block->subjects) continue;
        prefetch_after(block, subject, (size_t)paths->stride);
        paths->record = hz_block_record(block, subject);
        paths->weight = hz_subject_weight(block, subject);
        paths->failed |= !hz_find_direct_paths(&paths->builder->finder, &paths->record);
        return !paths->failed;
    }
    return false;
}
