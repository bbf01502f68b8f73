/* Raw blocks to blocks: design columns, the levels of wide factors, and one block for each cell of a raw block. */
#include "cohort/layouts/block_writer.h"
#include "parallel/collective.h"

typedef struct block_maker {
    hz_cohort *cohort;
    size_t capacity;
    uint8_t cells[HZ_BLOCK_ROWS]; /* by subject of the current raw block */
} block_maker;

static bool add_design(block_maker *maker, hz_raw_block *raw) {
    const hz_layout *layout = maker->cohort->layout;
    const double *const *variables = (const double *const *)raw->variables;
    hz_block *block = &raw->block;
    block->design = HZ_NEW(double *, layout->column_count);
    block->levels = HZ_NEW(uint32_t *, layout->wide_factor_count);
    if (!block->design || !block->levels) return false;
    for (size_t column = 0; column < layout->column_count; column++) {
        if (!(block->design[column] = hz_uninitialized(block->rows, sizeof(double)))) return false;
        hz_design_values(layout, column, variables, block->rows, block->design[column]);
    }
    for (size_t factor = 0; factor < layout->wide_factor_count; factor++) {
        const double *values = variables[layout->wide_factors[factor].variable];
        uint32_t *levels = block->levels[factor] = hz_uninitialized(block->subjects, sizeof *levels);
        if (!levels) return false;
        for (size_t subject = 0, row = 0; subject < block->subjects; row += hz_subject_rows(block, subject++))
            levels[subject] = (uint32_t)values[row];
    }
    for (size_t subject = 0, row = 0; layout->cell_count > 1 && subject < block->subjects;
         row += hz_subject_rows(block, subject++))
        maker->cells[subject] = (uint8_t)hz_layout_cell(layout, variables, row);
    return true;
}

static hz_block *new_block(block_maker *maker) {
    hz_cohort *cohort = maker->cohort;
    if (!hz_reserve(&cohort->blocks, &maker->capacity, cohort->block_count + 1, sizeof *cohort->blocks)) return NULL;
    return &cohort->blocks[cohort->block_count++];
}

/* `part->subjects` and `part->rows` count what it has been given so far. */
static void copy_subject(const hz_layout *layout, const hz_block *whole, size_t subject, size_t row, hz_block *part) {
    size_t place = part->subjects++, rows = hz_subject_rows(whole, subject);
    uint32_t next = part->first[place];
    for (uint32_t index = whole->first[subject]; index < whole->first[subject + 1]; index++, next++) {
        part->observations[next] = whole->observations[index];
        if (part->recorded) part->recorded[next] = whole->recorded[index];
        part->observations[next].row = (uint32_t)(whole->observations[index].row - row + part->rows);
    }
    part->first[place + 1] = next;
    part->entry[place] = whole->entry[subject];
    part->entry_state[place] = whole->entry_state[subject];
    part->positions[place] = whole->positions[subject];
    if (part->alive_at) part->alive_at[place] = whole->alive_at[subject];
    if (part->weights) part->weights[place] = whole->weights[subject];
    if (part->clusters) part->clusters[place] = whole->clusters[subject];
    for (size_t factor = 0; factor < layout->wide_factor_count; factor++)
        part->levels[factor][place] = whole->levels[factor][subject];
    for (size_t column = 0; column < layout->column_count; column++)
        for (size_t step = 0; step < rows; step++)
            part->design[column][part->rows + step] = whole->design[column][row + step];
    part->rows += rows;
}

static bool split_by_cell(block_maker *maker, const hz_block *whole) {
    const hz_layout *layout = maker->cohort->layout;
    size_t subjects[HZ_MAX_STRATA] = {0}, rows[HZ_MAX_STRATA] = {0}, observations[HZ_MAX_STRATA] = {0};
    size_t places[HZ_MAX_STRATA] = {0};
    for (size_t subject = 0; subject < whole->subjects; subject++) {
        subjects[maker->cells[subject]]++;
        rows[maker->cells[subject]] += hz_subject_rows(whole, subject);
        observations[maker->cells[subject]] += whole->first[subject + 1] - whole->first[subject];
    }
    for (size_t cell = 0; cell < layout->cell_count; cell++) {
        if (subjects[cell] == 0) continue;
        places[cell] = maker->cohort->block_count;
        hz_block *part = new_block(maker);
        if (!part) return false;
        *part = (hz_block){.number = whole->number, .cell = cell, .subjects = subjects[cell], .rows = rows[cell]};
        part->sampled = whole->sampled;
        if (!hz_block_allocate(part, layout, observations[cell])) return false;
        part->subjects = part->rows = part->first[0] = 0;
    }
    for (size_t subject = 0, row = 0; subject < whole->subjects; row += hz_subject_rows(whole, subject++))
        copy_subject(layout, whole, subject, row, &maker->cohort->blocks[places[maker->cells[subject]]]);
    return true;
}

static bool convert(block_maker *maker, hz_raw_block *raw) {
    const hz_layout *layout = maker->cohort->layout;
    if (!add_design(maker, raw)) return false;
    hz_raw_block_release_variables(raw, layout->model->variable_count);
    if (layout->cell_count > 1) {
        bool split = split_by_cell(maker, &raw->block);
        hz_block_clear(&raw->block, layout);
        return split;
    }
    hz_block *block = new_block(maker);
    if (!block) return false;
    *block = raw->block;
    raw->block = (hz_block){0};
    return true;
}

hz_status hz_lay_out_blocks(hz_cohort_builder *builder) {
    block_maker maker = {.cohort = builder->cohort};
    /* Counted among the blocks that have subjects, of which --where may leave few. */
    int64_t before = hz_exclusive_scan(builder->context, (int64_t)builder->raw_block_count);
    bool converted = true;
    for (size_t index = 0; converted && index < builder->raw_block_count; index++) {
        builder->raw_blocks[index].block.sampled = (before + (int64_t)index) % builder->stride == builder->stride / 2;
        converted = convert(&maker, &builder->raw_blocks[index]);
    }
    return hz_agree_allocated(builder->context, converted);
}
