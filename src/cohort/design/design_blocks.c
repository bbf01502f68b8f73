/* Raw blocks to blocks: design columns, the levels of wide factors, and one block for each cell of a raw block. */
#include "cohort/builder.h"
#include "cohort/design/columns.h"
#include "parallel/collective.h"

#include <string.h>

typedef struct block_maker {
    hz_cohort *cohort;
    size_t capacity;
    bool defer;
    uint8_t cells[HZ_BLOCK_ROWS]; /* by subject of the current raw block */
} block_maker;

/* A variable in each subject's first row. */
static void read_first_rows(const hz_block *block, size_t variable, double values[HZ_BLOCK_ROWS]) {
    for (size_t subject = 0, row = 0, seen = 0; subject < block->subjects; subject++)
        for (size_t end = row + hz_subject_rows(block, subject); row < end; row++)
            values[subject] = hz_next_in_runs(&block->variables[variable], row, &seen);
}

/* Neither wide factors nor strata change within a subject. */
static bool add_levels_and_cells(block_maker *maker, hz_block *block) {
    const hz_layout *layout = maker->cohort->layout;
    double values[HZ_BLOCK_ROWS] = {0};
    if (!(block->levels = HZ_NEW(uint32_t *, layout->wide_factor_count))) return false;
    for (size_t factor = 0; factor < layout->wide_factor_count; factor++) {
        uint32_t *levels = block->levels[factor] = hz_uninitialized(block->subjects, sizeof *levels);
        if (!levels) return false;
        read_first_rows(block, layout->wide_factors[factor].variable, values);
        for (size_t subject = 0; subject < block->subjects; subject++) levels[subject] = (uint32_t)values[subject];
    }
    memset(maker->cells, 0, sizeof maker->cells);
    for (size_t variable = 0; layout->cell_count > 1 && variable < layout->model->variable_count; variable++) {
        if (layout->cell_strides[variable] == 0) continue;
        read_first_rows(block, variable, values);
        for (size_t subject = 0; subject < block->subjects; subject++)
            maker->cells[subject] += (uint8_t)(layout->cell_strides[variable] * (size_t)values[subject]);
    }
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
    part->rows += rows;
}

/* The parts are the cohort's blocks from `first_part` on, and `places` gives that of each cell. */
static bool split_variable(const block_maker *maker, const hz_block *whole, size_t variable, size_t first_part,
                           const size_t *places) {
    hz_block *blocks = maker->cohort->blocks, *end = blocks + maker->cohort->block_count;
    for (hz_block *part = blocks + first_part; part < end; part++)
        if (!(part->variables[variable].values = hz_uninitialized(part->rows, sizeof(double)))) return false;
    for (size_t subject = 0, row = 0, seen = 0; subject < whole->subjects; subject++) {
        hz_runs *into = &blocks[places[maker->cells[subject]]].variables[variable];
        for (size_t last = row + hz_subject_rows(whole, subject); row < last; row++)
            into->values[into->count++] = hz_next_in_runs(&whole->variables[variable], row, &seen);
    }
    for (hz_block *part = blocks + first_part; whole->variables[variable].starts && part < end; part++)
        part->variables[variable] = hz_runs_of(part->variables[variable].values, part->rows);
    return true;
}

static bool split_by_cell(block_maker *maker, const hz_block *whole) {
    const hz_layout *layout = maker->cohort->layout;
    size_t subjects[HZ_MAX_STRATA] = {0}, rows[HZ_MAX_STRATA] = {0}, observations[HZ_MAX_STRATA] = {0};
    size_t places[HZ_MAX_STRATA] = {0}, first_part = maker->cohort->block_count;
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
        if (!hz_block_allocate_records(part, layout, observations[cell]) ||
            !(part->variables = HZ_NEW(hz_runs, layout->model->variable_count)))
            return false;
        part->subjects = part->rows = part->first[0] = 0;
    }
    for (size_t subject = 0, row = 0; subject < whole->subjects; row += hz_subject_rows(whole, subject++))
        copy_subject(layout, whole, subject, row, &maker->cohort->blocks[places[maker->cells[subject]]]);
    for (size_t variable = 0; variable < layout->model->variable_count; variable++)
        if (!split_variable(maker, whole, variable, first_part, places)) return false;
    return true;
}

static bool add_blocks(block_maker *maker, hz_block *whole) {
    if (!add_levels_and_cells(maker, whole)) return false;
    if (maker->cohort->layout->cell_count > 1) return split_by_cell(maker, whole);
    hz_block *block = new_block(maker);
    if (!block) return false;
    *block = *whole;
    *whole = (hz_block){0};
    return true;
}

static bool convert(block_maker *maker, hz_raw_block *raw) {
    hz_cohort *cohort = maker->cohort;
    size_t first = cohort->block_count;
    raw->block.variables = raw->variables;
    raw->variables = NULL;
    bool made = add_blocks(maker, &raw->block);
    hz_block_clear(&raw->block, cohort->layout);
    for (size_t index = first; made && !maker->defer && index < cohort->block_count; index++)
        made = hz_block_make_design(&cohort->blocks[index], cohort->layout, false);
    return made;
}

hz_status hz_lay_out_blocks(hz_cohort_builder *builder) {
    block_maker maker = {.cohort = builder->cohort, .defer = builder->options->defer_design};
    /* Counted among the blocks that have subjects, of which --where may leave few. */
    int64_t before = hz_exclusive_scan(builder->context, (int64_t)builder->raw_block_count);
    bool converted = true;
    for (size_t index = 0; converted && index < builder->raw_block_count; index++) {
        builder->raw_blocks[index].block.sampled = (before + (int64_t)index) % builder->stride == builder->stride / 2;
        converted = convert(&maker, &builder->raw_blocks[index]);
    }
    return hz_agree_allocated(builder->context, converted);
}
