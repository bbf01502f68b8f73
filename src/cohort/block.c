#include "cohort/block.h"

enum { ENTRY, ALIVE_AT, ENTRY_STATE, FIRST, OBSERVATIONS, RECORDED, POSITIONS, WEIGHTS, CLUSTERS, FIRST_COLUMN };

bool hz_block_allocate_records(hz_block *block, const hz_layout *layout, size_t observations) {
    const hz_data_spec *data = &layout->model->data;
    size_t subjects = block->subjects;
    block->entry = hz_uninitialized(subjects, sizeof *block->entry);
    block->entry_state = hz_uninitialized(subjects, sizeof *block->entry_state);
    block->first = hz_uninitialized(subjects + 1, sizeof *block->first);
    block->observations = hz_uninitialized(observations, sizeof *block->observations);
    block->positions = hz_uninitialized(subjects, sizeof *block->positions);
    block->levels = HZ_NEW(uint32_t *, layout->wide_factor_count);
    if (!block->entry || !block->entry_state || !block->first || !block->observations || !block->positions ||
        !block->levels)
        return false;
    for (size_t factor = 0; factor < layout->wide_factor_count; factor++)
        if (!(block->levels[factor] = hz_uninitialized(subjects, sizeof(uint32_t)))) return false;
    if (data->from_first_state && !(block->alive_at = hz_uninitialized(subjects, sizeof(double)))) return false;
    if (hz_has_hidden_states(layout->model) && !(block->recorded = hz_uninitialized(observations, sizeof(hz_states))))
        return false;
    if (data->weight.name && !(block->weights = hz_uninitialized(subjects, sizeof *block->weights))) return false;
    return !data->cluster.name || (block->clusters = hz_uninitialized(subjects, sizeof *block->clusters));
}

bool hz_block_allocate_design(hz_block *block, const hz_layout *layout) {
    if (!(block->design = HZ_NEW(double *, layout->column_count))) return false;
    for (size_t column = 0; column < layout->column_count; column++)
        if (!(block->design[column] = hz_uninitialized(block->rows, sizeof(double)))) return false;
    return true;
}

size_t hz_block_array_count(const hz_layout *layout) {
    return FIRST_COLUMN + layout->column_count + layout->wide_factor_count;
}

static void *sized(void *array, size_t count, size_t size, size_t *bytes) {
    *bytes = array ? count * size : 0;
    return array;
}

void *hz_block_array(const hz_block *block, const hz_layout *layout, size_t index, size_t *bytes) {
    size_t subjects = block->subjects, column = index - FIRST_COLUMN;
    switch (index) {
    case ENTRY: return sized(block->entry, subjects, sizeof *block->entry, bytes);
    case ALIVE_AT: return sized(block->alive_at, subjects, sizeof *block->alive_at, bytes);
    case ENTRY_STATE: return sized(block->entry_state, subjects, sizeof *block->entry_state, bytes);
    case FIRST: return sized(block->first, subjects + 1, sizeof *block->first, bytes);
    case OBSERVATIONS:
        return sized(block->observations, block->first ? block->first[subjects] : 0, sizeof(hz_observation), bytes);
    case RECORDED: return sized(block->recorded, block->first ? block->first[subjects] : 0, sizeof(hz_states), bytes);
    case POSITIONS: return sized(block->positions, subjects, sizeof *block->positions, bytes);
    case WEIGHTS: return sized(block->weights, subjects, sizeof *block->weights, bytes);
    case CLUSTERS: return sized(block->clusters, subjects, sizeof *block->clusters, bytes);
    default:
        if (column < layout->column_count)
            return sized(block->design ? block->design[column] : NULL, block->rows, sizeof(double), bytes);
        return sized(block->levels[column - layout->column_count], subjects, sizeof(uint32_t), bytes);
    }
}

void hz_release_variables(hz_runs **variables, size_t count) {
    for (size_t variable = 0; *variables && variable < count; variable++) free((*variables)[variable].values);
    free(*variables);
    *variables = NULL;
}

void hz_block_release_records(hz_block *block, const hz_layout *layout) {
    if (block->variables) hz_release_variables(&block->variables, layout->model->variable_count);
    for (size_t column = 0; block->design && column < layout->column_count; column++) free(block->design[column]);
    free(block->design);
    free(block->entry);
    free(block->alive_at);
    free(block->entry_state);
    free(block->first);
    free(block->observations);
    free(block->recorded);
    block->design = NULL;
    block->entry = block->alive_at = NULL;
    block->entry_state = NULL;
    block->first = NULL;
    block->observations = NULL;
    block->recorded = NULL;
}

void hz_block_clear(hz_block *block, const hz_layout *layout) {
    hz_block_release_records(block, layout);
    for (size_t factor = 0; block->levels && factor < layout->wide_factor_count; factor++) free(block->levels[factor]);
    free(block->levels);
    free(block->positions);
    free(block->weights);
    free(block->clusters);
    *block = (hz_block){0};
}
