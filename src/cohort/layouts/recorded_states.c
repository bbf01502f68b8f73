#include "cohort/layouts/recorded_states.h"

#include <math.h>

/* The first value from the current subject's rows on, going round the block. */
static double next_value(const hz_subject_reader *reader, size_t variable) {
    const hz_grouped_rows *grouped = &reader->grouped;
    size_t rows = grouped->starts[grouped->subjects];
    for (size_t step = 0; step < rows; step++) {
        double value = hz_grouped_row(grouped, grouped->rows, (reader->first + step) % rows)->values[variable];
        if (!isnan(value)) return value;
    }
    return NAN;
}

static void complete_variable(const hz_subject_reader *reader, size_t variable) {
    size_t unneeded = 0;
    while (unneeded < reader->count && isnan(hz_row_of(reader, unneeded)->values[variable]) &&
           hz_row_of(reader, unneeded)->confirmed)
        unneeded++;
    /* No likelihood depends on the value in those rows, and lacking it must not exclude a subject who died early. */
    bool needed = unneeded < reader->count && isnan(hz_row_of(reader, unneeded)->values[variable]);
    double last = unneeded > 0 && !needed ? next_value(reader, variable) : NAN;
    for (size_t index = 0; index < reader->count; index++) {
        hz_subject_row *row = hz_row_of(reader, index);
        if (!isnan(row->values[variable]))
            last = row->values[variable];
        else if (!row->confirmed && !isnan(last))
            hz_note_carried_value(&reader->builder->interpretations, variable);
        row->values[variable] = last;
    }
}

void hz_complete_visit_covariates(const hz_subject_reader *reader) {
    const hz_model *model = reader->builder->model;
    for (size_t variable = 0; variable < model->variable_count; variable++)
        if (model->variables[variable].at_visit) complete_variable(reader, variable);
}

static bool same_visit_covariates(const hz_block_writer *writer, size_t one, size_t other) {
    const hz_model *model = writer->builder->model;
    for (size_t variable = 0; variable < model->variable_count; variable++)
        if (model->variables[variable].at_visit &&
            writer->inputs[variable][one * writer->stride] != writer->inputs[variable][other * writer->stride])
            return false;
    return true;
}

bool hz_write_recorded_states(hz_block_writer *writer, const hz_subject *subject, size_t count, size_t first_row) {
    hz_block *block = &writer->block;
    size_t first = block->first[block->subjects], periods = block->rows - first_row;
    if (!hz_reserve(&block->recorded, &writer->recorded_capacity, first + count + 1, sizeof *block->recorded) ||
        !hz_reserve(&writer->rows, &writer->row_capacity, block->rows + count, sizeof *writer->rows) ||
        !hz_reserve(&writer->visit_rows, &writer->visit_row_capacity, block->rows + count, sizeof *writer->visit_rows))
        return false;
    writer->visit_rows[first_row] = subject->periods[0].row;
    if (count == 0) return true;
    memmove(writer->rows + first_row + count, writer->rows + first_row, periods * sizeof *writer->rows);
    block->rows = first_row;
    for (size_t index = 0, visit = 0, period = HZ_NONE; index < count; index++) {
        hz_observation *seen = &block->observations[first + index];
        size_t row = subject->visit_rows[visit];
        if (seen->row != period || !same_visit_covariates(writer, row, writer->visit_rows[block->rows - 1])) {
            period = seen->row;
            writer->rows[block->rows] = writer->rows[period + count];
            writer->visit_rows[block->rows++] = row;
        }
        seen->row = (uint32_t)block->rows - 1;
        /* An interval that was cut where a covariate changes ends before its visit. */
        bool cut = seen->time < subject->record.observations[visit].time;
        block->recorded[first + index] = cut ? 0 : subject->record.recorded[visit++];
    }
    return true;
}
