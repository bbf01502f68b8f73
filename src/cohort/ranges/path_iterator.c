#include "cohort/ranges/path_iterator.h"

bool hz_path_iterator_next(hz_path_iterator *paths) {
    for (; paths->raw < paths->builder->raw_block_count; paths->raw++, paths->passed = 0) {
        const hz_block *block = &paths->builder->raw_blocks[paths->raw].block;
        size_t subject = (size_t)(block->number % paths->stride) + paths->passed++ * (size_t)paths->stride;
        if (subject >= block->subjects) continue;
        paths->record = hz_block_record(block, subject);
        paths->weight = hz_subject_weight(block, subject);
        paths->failed |= !hz_find_direct_paths(&paths->builder->finder, &paths->record);
        return !paths->failed;
    }
    return false;
}
