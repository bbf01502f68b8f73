#include "api/suggest_model/sequences.h"

#include "cohort/input/identifiers.h"
#include "parallel/collective.h"

#include <math.h>

enum { STATE, ID, TIME, STOP, FROM, COLUMNS };

typedef struct timed_value {
    int64_t subject;
    double time, stop;
    uint32_t value, from;
} timed_value;

static int compare_rows(const void *first, const void *second) {
    const timed_value *one = first, *other = second;
    if (one->subject != other->subject) return one->subject < other->subject ? -1 : 1;
    if (one->time != other->time) return one->time < other->time ? -1 : 1;
    if (one->stop != other->stop) return one->stop < other->stop ? -1 : 1;
    return (one->value > other->value) - (one->value < other->value);
}

/* Gives each complete row the next place of its subject's rank, and puts it there unless `rows` is NULL. */
static void place_rows(const hz_table *table, const hz_subject_numbers *numbering, int ranks, size_t *next,
                       timed_value *rows) {
    for (size_t block = 0, runs = 0; block < table->block_count; block++) {
        const hz_cells *cells = table->blocks[block].columns;
        for (size_t row = 0; row < table->blocks[block].rows; row++) {
            runs += numbering->starts[block * HZ_BLOCK_ROWS + row];
            double time = cells[TIME].values[row], stop = cells[STOP].values[row], value = cells[STATE].values[row];
            double from = table->column_count > FROM ? cells[FROM].values[row] : HZ_BEFORE_ANY_VALUE;
            if (isnan(time + stop + value + from)) continue;
            int64_t subject = numbering->numbers[runs - 1];
            size_t place = next[subject % ranks]++;
            if (rows) rows[place] = (timed_value){subject, time, stop, (uint32_t)value, (uint32_t)from};
        }
    }
}

/* All rows of some subjects, in a new array. */
static hz_status gather_by_subject(hz_context *context, const hz_table *table, void **gathered, size_t *count) {
    size_t *counts = HZ_NEW(size_t, (size_t)context->ranks), *next = HZ_NEW(size_t, (size_t)context->ranks);
    timed_value *rows = hz_uninitialized(table->block_count * HZ_BLOCK_ROWS, sizeof *rows);
    hz_subject_numbers numbering = {0};
    hz_status status = hz_agree_allocated(context, counts && next && rows);
    if (status == HZ_OK) status = hz_number_subjects(context, table, ID, NULL, &numbering);
    if (status == HZ_OK) {
        place_rows(table, &numbering, context->ranks, counts, NULL);
        for (int rank = 1; rank < context->ranks; rank++) next[rank] = next[rank - 1] + counts[rank - 1];
        place_rows(table, &numbering, context->ranks, next, rows);
        status = hz_exchange(context, rows, counts, sizeof *rows, gathered, count);
    }
    hz_subject_numbers_clear(&numbering);
    free(counts);
    free(next);
    free(rows);
    return status;
}

static hz_status count_pairs(hz_context *context, const hz_table *table, const bool *silent, hz_sequences *sequences) {
    void *gathered = NULL;
    size_t count = 0, before = HZ_BEFORE_ANY_VALUE;
    HZ_TRY(gather_by_subject(context, table, &gathered, &count));
    const timed_value *rows = gathered;
    qsort(gathered, count, sizeof *rows, compare_rows);
    for (const timed_value *row = rows; row < rows + count; row++) {
        bool later = row > rows && row->subject == row[-1].subject;
        sequences->repeats |= later;
        if (later && row->time > row[-1].time) {
            /* As floats, since either column may have been stored as one. */
            bool overlaps = (float)row->time < (float)row[-1].stop;
            sequences->overlapping += overlaps;
            sequences->successive += !overlaps;
        }
        if (!later || table->column_count > FROM) before = row->from;
        sequences->pairs[before][row->value]++;
        if (!silent[row->value]) before = row->value;
    }
    free(gathered);

    sequences->repeats = hz_any(context, sequences->repeats);
    hz_allreduce_counts(context, &sequences->successive, 1);
    hz_allreduce_counts(context, &sequences->overlapping, 1);
    for (size_t value = 0; value <= HZ_BEFORE_ANY_VALUE; value++)
        hz_allreduce_counts(context, sequences->pairs[value], HZ_MOST_STATE_VALUES);
    return HZ_OK;
}

/* If the guesses do not fit the data, only the states are read: `check` will say why. */
static hz_status read_columns(hz_context *context, const hz_data *data, hz_sequence_columns names, hz_table **table) {
    const char *wanted_by = "the guess at a model";
    hz_column_request columns[COLUMNS] = {[STATE] = {names.state, HZ_ROLE_LEVELS, wanted_by},
                                          [ID] = {names.id, HZ_ROLE_KEY, wanted_by},
                                          [TIME] = {names.time, HZ_ROLE_TIME, wanted_by},
                                          [STOP] = {names.stop ? names.stop : names.time, HZ_ROLE_TIME, wanted_by},
                                          [FROM] = {names.from, HZ_ROLE_LEVELS, wanted_by}};
    hz_table_request request = {.columns = columns, .column_count = names.from ? COLUMNS : FROM, .mark_faults = true};
    hz_log_function *log = context->log;
    context->log = NULL;
    hz_status status = names.time ? hz_table_read(context, data, &request, table) : HZ_BAD_INPUT;
    request.column_count = STATE + 1;
    if (status == HZ_BAD_INPUT) status = hz_table_read(context, data, &request, table);
    context->log = log;
    return status;
}

hz_status hz_sequences_read(hz_context *context, const hz_data *data, hz_sequence_columns columns,
                            bool (*says_nothing)(const char *value), hz_sequences *sequences) {
    *sequences = (hz_sequences){0};
    hz_table *table = NULL;
    HZ_TRY(read_columns(context, data, columns, &table));
    hz_status status = hz_agree_allocated(
        context, hz_names_copy(&sequences->values, &table->columns[STATE].levels) &&
                     (table->column_count <= FROM || hz_names_copy(&sequences->origins, &table->columns[FROM].levels)));
    if (status == HZ_OK && table->column_count > TIME &&
        hz_larger(sequences->values.count, sequences->origins.count) <= HZ_MOST_STATE_VALUES) {
        bool silent[HZ_MOST_STATE_VALUES] = {0};
        for (size_t value = 0; says_nothing && value < sequences->values.count; value++)
            silent[value] = says_nothing(sequences->values.items[value]);
        status = count_pairs(context, table, silent, sequences);
    }
    hz_table_free(table);
    return status;
}

void hz_sequences_clear(hz_sequences *sequences) {
    hz_names_clear(&sequences->values);
    hz_names_clear(&sequences->origins);
}
