#include "cohort/screen.h"

#include <math.h>
#include <string.h>
#include <xxhash.h>

static const double heaviest = 1e15;

typedef struct sieve {
    hz_verdicts *verdicts;
    const hz_source *source;
    const hz_table_block *block;
    hz_screening *screening;
} sieve;

/* Marks the row, and says whether its case should be noted. */
static bool reject(const sieve *rows, size_t row, hz_verdict rule) {
    if (rows->screening->verdicts[row] != HZ_KEPT) return false;
    rows->screening->verdicts[row] = (uint8_t)rule;
    return !rows->screening->outside[row];
}

static void reject_cell(const sieve *rows, size_t row, size_t column, hz_verdict rule, double value) {
    if (!reject(rows, row, rule)) return;
    int64_t place = hz_table_place(rows->block, row);
    const char *name = hz_source_name(rows->source, column);
    if (isnan(value))
        hz_verdicts_note(rows->verdicts, rule, place, "column %s is missing", name);
    else
        hz_verdicts_note(rows->verdicts, rule, place, "column %s is %g", name, value);
}

static void screen_subgroup_and_faults(const sieve *rows) {
    for (size_t row = 0; rows->source->condition_count > 0 && row < rows->block->rows; row++)
        rows->screening->outside[row] = hz_source_excludes(rows->source, rows->block, row, false);
    for (size_t index = 0; index < rows->block->fault_count; index++) {
        const hz_table_fault *fault = &rows->block->faults[index];
        rows->screening->outside[fault->row] = hz_source_excludes(rows->source, rows->block, fault->row, true);
        if (reject(rows, fault->row, HZ_UNREADABLE))
            hz_verdicts_note(rows->verdicts, HZ_UNREADABLE, hz_table_place(rows->block, fault->row), "%s",
                             fault->message);
    }
}

static void require_keys(const sieve *rows, size_t column, hz_verdict rule) {
    for (size_t row = 0; column != HZ_NONE && row < rows->block->rows; row++)
        if (!*hz_key_at(&rows->block->columns[column], row)) reject_cell(rows, row, column, rule, NAN);
}

static void require_range(const sieve *rows, size_t column, double low, double high, hz_verdict rule) {
    if (column == HZ_NONE) return;
    const double *values = rows->block->columns[column].values;
    for (size_t row = 0; row < rows->block->rows; row++)
        if (!(values[row] >= low && values[row] <= high)) reject_cell(rows, row, column, rule, values[row]);
}

static void forbid_infinity(const sieve *rows, size_t column) {
    const double *values = rows->block->columns[column].values;
    for (size_t row = 0; row < rows->block->rows; row++)
        if (fabs(values[row]) == INFINITY) reject_cell(rows, row, column, HZ_INFINITE_COVARIATE, values[row]);
}

void hz_screen_block(hz_intake *intake, size_t block, hz_screening *screening) {
    const hz_source *source = &intake->source;
    sieve rows = {&intake->verdicts, source, &source->table->blocks[block], screening};
    memset(screening, 0, sizeof *screening);
    screen_subgroup_and_faults(&rows);
    require_keys(&rows, source->id, HZ_NO_IDENTIFIER);
    require_range(&rows, source->origin, -INFINITY, INFINITY, HZ_NO_ORIGIN);
    require_range(&rows, source->weight, 0, heaviest, HZ_BAD_WEIGHT);
    require_keys(&rows, source->cluster, HZ_NO_CLUSTER);
    for (size_t variable = 0; variable < intake->model->variable_count; variable++)
        if (intake->model->variables[variable].kind == HZ_VARIABLE_PLAIN)
            forbid_infinity(&rows, source->first_variable + variable);
    hz_source_convert_dates(source, block);
}

uint64_t hz_cluster_of(const hz_source *source, size_t block, size_t row) {
    if (source->cluster == HZ_NONE) return 0;
    const char *key = hz_key_at(&source->table->blocks[block].columns[source->cluster], row);
    return XXH3_64bits(key, strlen(key));
}
