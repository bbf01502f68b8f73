#include "cohort/fitted/subject_table.h"

#include "table/output/writer.h"

#include <string.h>

enum { ROUND_ROWS = 1 << 16 };

typedef struct row_key {
    int64_t subject;
    size_t row;
} row_key;

struct hz_subject_table {
    hz_context *context;
    const hz_subject_ids *ids;
    hz_writer *writer;
    hz_column *columns; /* `id` first */
    size_t *key_widths, value_count;
    row_key *keys;
    double *values; /* [row][value] */
    size_t rows, key_capacity, value_capacity;
    bool unsorted, failed;
};

static void free_table(hz_subject_table *table) {
    if (!table) return;
    free(table->columns);
    free(table->key_widths);
    free(table->keys);
    free(table->values);
    free(table);
}

static bool describe(hz_subject_table *table, const hz_cohort *cohort, const hz_subject_table_spec *spec) {
    static char id[] = "id";
    table->ids = &cohort->ids;
    table->value_count = spec->column_count;
    table->columns = HZ_NEW(hz_column, 1 + spec->column_count);
    table->key_widths = HZ_NEW(size_t, 1 + spec->column_count);
    if (!table->columns || !table->key_widths) return false;
    table->columns[0] =
        (hz_column){.name = id, .type = cohort->layout->model->data.id.name ? HZ_TYPE_KEY : HZ_TYPE_NUMBER};
    table->key_widths[0] = cohort->ids.width;
    memcpy(table->columns + 1, spec->columns, spec->column_count * sizeof *spec->columns);
    return true;
}

hz_status hz_subject_table_open(hz_context *context, const hz_cohort *cohort, const hz_subject_table_spec *spec,
                                hz_subject_table **table) {
    hz_subject_table *made = HZ_NEW(hz_subject_table, 1);
    hz_names inputs = {0};
    hz_status status = hz_agree_allocated(context, made && describe(made, cohort, spec) &&
                                                       hz_names_copy(&inputs, &cohort->census.files) &&
                                                       hz_names_add(&inputs, cohort->layout->model->path) &&
                                                       (!spec->result || hz_names_add(&inputs, spec->result)));
    if (status == HZ_OK) {
        made->context = context;
        status = hz_writer_open(context, spec->path, made->columns, 1 + spec->column_count, made->key_widths, &inputs,
                                &made->writer);
    }
    hz_names_clear(&inputs);
    if (status != HZ_OK) free_table(made);
    *table = status == HZ_OK ? made : NULL;
    return status;
}

void hz_subject_table_add(hz_subject_table *table, const hz_block *block, size_t subject, const double *values) {
    size_t row = table->rows, width = table->value_count;
    table->failed = table->failed || !hz_reserve(&table->keys, &table->key_capacity, row + 1, sizeof *table->keys) ||
                    !hz_reserve(&table->values, &table->value_capacity, (row + 1) * width, sizeof *values);
    if (table->failed) return;
    table->keys[row] = (row_key){hz_subject_number(block, subject), row};
    table->unsorted |= row > 0 && table->keys[row].subject < table->keys[row - 1].subject;
    memcpy(table->values + row * width, values, width * sizeof *values);
    table->rows++;
}

static int by_subject(const void *a, const void *b) {
    const row_key *first = a, *second = b;
    if (first->subject != second->subject) return first->subject < second->subject ? -1 : 1;
    return (first->row > second->row) - (first->row < second->row);
}

static hz_status write_round(const hz_subject_table *table, size_t first, size_t rows) {
    size_t columns = 1 + table->value_count, width = table->ids->width;
    double *cells = HZ_NEW(double, columns *rows);
    const double **values = HZ_NEW(const double *, columns);
    const char **keys = HZ_NEW(const char *, columns);
    char *ids = hz_zeroed(rows, width);
    hz_status status = hz_agree_allocated(table->context, cells && values && keys && ids);
    for (size_t row = 0; status == HZ_OK && row < rows; row++) {
        const row_key *key = &table->keys[first + row];
        memcpy(ids + row * width, hz_subject_id(table->ids, key->subject), width);
        cells[row] = (double)key->subject + 1;
        for (size_t c = 1; c < columns; c++)
            cells[c * rows + row] = table->values[key->row * table->value_count + c - 1];
    }
    if (status == HZ_OK) {
        keys[0] = ids;
        for (size_t c = 0; c < columns; c++) values[c] = cells + c * rows;
        status = hz_writer_append(table->writer, values, keys, rows);
    }
    free(cells);
    free(values);
    free(keys);
    free(ids);
    return status;
}

/* A round appends the ranks' rows in turn, so several ranks must write theirs in one. */
static hz_status write_rows(const hz_subject_table *table) {
    if (table->unsorted) qsort(table->keys, table->rows, sizeof *table->keys, by_subject);
    size_t first = 0;
    for (; table->context->ranks == 1 && table->rows - first > ROUND_ROWS; first += ROUND_ROWS)
        HZ_TRY(write_round(table, first, ROUND_ROWS));
    return write_round(table, first, table->rows - first);
}

hz_status hz_subject_table_close(hz_subject_table *table, hz_status status) {
    if (status == HZ_OK && table->failed) status = HZ_NO_MEMORY(&table->context->error);
    status = hz_agree(table->context, status);
    status = hz_writer_close(table->writer, status == HZ_OK ? write_rows(table) : status);
    free_table(table);
    return status;
}
