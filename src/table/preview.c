/* The type, range and counts of every column, from the first rows. */
#include "parallel/collective.h"
#include "table/column/infer.h"

#include <math.h>

enum { PREVIEW_ROWS = 5000, PREVIEW_CELLS = 1 << 20, FEWEST_ROWS = 100 };

typedef struct previewer {
    hz_source_set sources;
    hz_column_reader *readers;
    hz_dictionary *spellings; /* by column */
    hz_column_preview *columns;
} previewer;

static hz_status gather_evidence(void *state, hz_raw_batch *batch, hz_error *error) {
    previewer *l = state;
    for (size_t c = 0; c < batch->column_count; c++) hz_column_convert(&l->readers[c], batch, &batch->columns[c]);
    return batch->failed ? HZ_NO_MEMORY(error) : HZ_OK;
}

static hz_status measure(void *state, hz_raw_batch *batch, hz_error *error) {
    previewer *l = state;
    for (size_t c = 0; c < batch->column_count; c++) {
        hz_column_preview *preview = &l->columns[c];
        hz_raw_column *column = &batch->columns[c];
        for (size_t row = 0; row < batch->rows; row++) {
            char buffer[HZ_NUMBER_SIZE];
            hz_slice text = hz_raw_text(column, row, buffer);
            const char *label = hz_value_labels_find(&l->sources.labels[c], text);
            if (!isnan(hz_read_yes_no(label ? hz_slice_of(label) : text))) preview->answers++;
            if (hz_spells_missing(text))
                preview->missing++;
            else if (hz_dictionary_add(&l->spellings[c], text) == HZ_NONE)
                return HZ_NO_MEMORY(error);
        }
        preview->rows += batch->rows;
        preview->distinct = l->spellings[c].count;
        if (preview->type == HZ_TYPE_LEVELS) continue;
        hz_column_convert(&l->readers[c], batch, column);
        for (size_t row = 0; row < batch->rows; row++) {
            preview->low = fmin(preview->low, column->numbers[row]);
            preview->high = fmax(preview->high, column->numbers[row]);
        }
    }
    return HZ_OK;
}

/* Months and yyyymmdd are dates only to a column that is wanted for dates. */
static void choose_type(hz_column_reader *reader) {
    const int64_t *counts = reader->evidence.counts;
    if (counts[HZ_CLASS_YYYYMMDD] + counts[HZ_CLASS_PART_DATE] <= counts[HZ_CLASS_NUMBER] + counts[HZ_CLASS_WORD])
        return;
    reader->role = HZ_ROLE_BIRTH;
    reader->inferred.type = HZ_TYPE_DATE;
}

static hz_status preview_columns(hz_context *context, previewer *l, size_t count) {
    int64_t rows = (int64_t)hz_smaller(PREVIEW_ROWS, hz_larger(PREVIEW_CELLS / count, FEWEST_ROWS));
    HZ_TRY(hz_agree_allocated(context, l->readers && l->spellings && l->columns));
    for (size_t c = 0; c < count; c++)
        hz_column_reader_init(&l->readers[c], "", HZ_ROLE_COVARIATE, &l->sources.labels[c], NULL);
    HZ_TRY(hz_source_set_sample(&l->sources, rows, gather_evidence, l));
    hz_infer_types(context, l->readers, count, HZ_DATES_DETECT);
    for (size_t c = 0; c < count; c++) {
        choose_type(&l->readers[c]);
        l->columns[c] = (hz_column_preview){.type = l->readers[c].inferred.type, .low = NAN, .high = NAN};
    }
    HZ_TRY(hz_source_set_sample(&l->sources, rows, measure, l));
    hz_broadcast(context, l->columns, count * sizeof *l->columns);
    bool allocated = true;
    for (size_t c = 0; c < count && allocated; c++)
        allocated = (l->columns[c].name = strdup(hz_source_set_field(&l->sources, c)->name)) != NULL;
    HZ_TRY(hz_agree_allocated(context, allocated));
    return hz_source_set_count_rows(&l->sources, (int64_t)l->columns[0].rows, &rows);
}

hz_status hz_data_preview(hz_context *context, const hz_data *data, hz_column_preview **columns, size_t *count) {
    previewer l = {0};
    hz_status status = hz_source_set_open(context, data, NULL, &l.sources);
    if (status == HZ_OK) status = hz_source_set_choose_all(&l.sources);
    size_t column_count = l.sources.column_count;
    l.readers = HZ_NEW(hz_column_reader, column_count);
    l.spellings = HZ_NEW(hz_dictionary, column_count);
    l.columns = HZ_NEW(hz_column_preview, column_count);
    if (status == HZ_OK) status = preview_columns(context, &l, column_count);
    for (size_t c = 0; l.readers && l.spellings && c < column_count; c++) {
        hz_column_reader_clear(&l.readers[c]);
        hz_dictionary_clear(&l.spellings[c]);
    }
    free(l.readers);
    free(l.spellings);
    hz_source_set_close(&l.sources);
    if (status != HZ_OK) hz_preview_free(l.columns, column_count);
    *columns = status == HZ_OK ? l.columns : NULL;
    *count = status == HZ_OK ? column_count : 0;
    return status;
}

void hz_preview_free(hz_column_preview *columns, size_t count) {
    for (size_t c = 0; columns && c < count; c++) free(columns[c].name);
    free(columns);
}
