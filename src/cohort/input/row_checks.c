#include "cohort/input/row_checks.h"

#include "base/arrays/arrays.h"
#include "cohort/input/time_columns.h"

#include <math.h>
#include <string.h>
#include <xxhash.h>

static const double largest_weight = 1e15;

typedef struct row_checker {
    hz_dispositions *dispositions;
    const hz_input *input;
    const hz_table_block *block;
    hz_row_checks *checks;
} row_checker;

/* Marks the row, and says whether an example should be noted. */
static bool reject(const row_checker *rows, size_t row, hz_disposition rule) {
    if (rows->checks->dispositions[row] != HZ_KEPT) return false;
    rows->checks->dispositions[row] = (uint8_t)rule;
    return !rows->checks->outside[row];
}

static void reject_cell(const row_checker *rows, size_t row, size_t column, hz_disposition rule, double value) {
    if (!reject(rows, row, rule)) return;
    int64_t place = hz_table_place(rows->block, row);
    const char *name = hz_input_name(rows->input, column);
    if (isnan(value))
        hz_note_example(rows->dispositions, rule, place, "column %s is missing", name);
    else
        hz_note_example(rows->dispositions, rule, place, "column %s is %g", name, value);
}

static void check_subgroup_and_faults(const row_checker *rows) {
    for (size_t row = 0; rows->input->condition_count > 0 && row < rows->block->rows; row++)
        rows->checks->outside[row] = hz_input_excludes(rows->input, rows->block, row, false);
    for (size_t index = 0; index < rows->block->fault_count; index++) {
        const hz_table_fault *fault = &rows->block->faults[index];
        rows->checks->outside[fault->row] = hz_input_excludes(rows->input, rows->block, fault->row, true);
        if (reject(rows, fault->row, HZ_UNREADABLE))
            hz_note_example(rows->dispositions, HZ_UNREADABLE, hz_table_place(rows->block, fault->row), "%s",
                            fault->message);
    }
}

static void require_keys(const row_checker *rows, size_t column, hz_disposition rule) {
    for (size_t row = 0; column != HZ_NONE && row < rows->block->rows; row++)
        if (!*hz_key_at(&rows->block->columns[column], row)) reject_cell(rows, row, column, rule, NAN);
}

static void require_range(const row_checker *rows, size_t column, double low, double high, hz_disposition rule) {
    if (column == HZ_NONE) return;
    const double *values = rows->block->columns[column].values;
    for (size_t row = 0; row < rows->block->rows; row++)
        if (!(values[row] >= low && values[row] <= high)) reject_cell(rows, row, column, rule, values[row]);
}

static void forbid_infinity(const row_checker *rows, size_t column) {
    const double *values = rows->block->columns[column].values;
    if (hz_arrays()->count_smaller(values, rows->block->rows, INFINITY) == rows->block->rows) return;
    for (size_t row = 0; row < rows->block->rows; row++)
        if (fabs(values[row]) == INFINITY) reject_cell(rows, row, column, HZ_INFINITE_COVARIATE, values[row]);
}

void hz_check_block_rows(hz_cohort_builder *builder, size_t block, hz_row_checks *checks) {
    const hz_input *input = &builder->input;
    row_checker rows = {&builder->dispositions, input, &input->table->blocks[block], checks};
    memset(checks, 0, sizeof *checks);
    check_subgroup_and_faults(&rows);
    require_keys(&rows, input->id, HZ_NO_IDENTIFIER);
    require_range(&rows, input->origin, -INFINITY, INFINITY, HZ_NO_ORIGIN);
    require_range(&rows, input->weight, 0, largest_weight, HZ_BAD_WEIGHT);
    require_keys(&rows, input->cluster, HZ_NO_CLUSTER);
    for (size_t variable = 0; variable < builder->model->variable_count; variable++)
        if (builder->model->variables[variable].kind == HZ_VARIABLE_PLAIN)
            forbid_infinity(&rows, input->first_variable + variable);
    hz_convert_dates(input, block);
    builder->interpretations.rows[HZ_TIMES_ROUNDED] += hz_restore_rounded_times(input, block, checks->outside);
}

uint64_t hz_cluster_of(const hz_input *input, size_t block, size_t row) {
    if (input->cluster == HZ_NONE) return 0;
    const char *key = hz_key_at(&input->table->blocks[block].columns[input->cluster], row);
    return XXH3_64bits(key, strlen(key));
}
