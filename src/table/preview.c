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
    previewer *work = state;
    for (size_t c = 0; c < batch->column_count; c++) hz_column_convert(&work->readers[c], batch, &batch->columns[c]);
    return batch->failed ? HZ_NO_MEMORY(error) : HZ_OK;
}

static hz_status measure(void *state, hz_raw_batch *batch, hz_error *error) {
    previewer *work = state;
    for (size_t c = 0; c < batch->column_count; c++) {
        hz_column_preview *preview = &work->columns[c];
        hz_raw_column *column = &batch->columns[c];
        for (size_t row = 0; row < batch->rows; row++) {
            char buffer[HZ_NUMBER_SIZE];
            hz_slice text = hz_raw_text(column, row, buffer);
            const char *label = hz_value_labels_find(&work->sources.labels[c], text);
            if (!isnan(hz_read_yes_no(label ? hz_slice_of(label) : text))) preview->answers++;
            if (hz_spells_missing(text))
                preview->missing++;
            else if (hz_dictionary_add(&work->spellings[c], text) == HZ_NONE)
                return HZ_NO_MEMORY(error);
        }
        preview->rows += batch->rows;
        preview->distinct = work->spellings[c].count;
        if (preview->type == HZ_TYPE_LEVELS) continue;
        hz_column_convert(&work->readers[c], batch, column);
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

static hz_status preview_columns(hz_context *context, previewer *work, size_t count) {
    int64_t rows = (int64_t)hz_smaller(PREVIEW_ROWS, hz_larger(PREVIEW_CELLS / count, FEWEST_ROWS));
    HZ_TRY(hz_agree_allocated(context, work->readers && work->spellings && work->columns));
    for (size_t c = 0; c < count; c++)
        hz_column_reader_init(&work->readers[c], "", HZ_ROLE_COVARIATE, &work->sources.labels[c], NULL);
    HZ_TRY(hz_source_set_sample(&work->sources, rows, gather_evidence, work));
    hz_infer_types(context, work->readers, count, HZ_DATES_DETECT);
    for (size_t c = 0; c < count; c++) {
        choose_type(&work->readers[c]);
        work->columns[c] = (hz_column_preview){.type = work->readers[c].inferred.type, .low = NAN, .high = NAN};
    }
    HZ_TRY(hz_source_set_sample(&work->sources, rows, measure, work));
    hz_broadcast(context, work->columns, count * sizeof *work->columns);
    bool allocated = true;
    for (size_t c = 0; c < count && allocated; c++)
        allocated = (work->columns[c].name = strdup(hz_source_set_field(&work->sources, c)->name)) != NULL;
    HZ_TRY(hz_agree_allocated(context, allocated));
    return hz_source_set_count_rows(&work->sources, (int64_t)work->columns[0].rows, &rows);
}

hz_status hz_data_preview(hz_context *context, const hz_data *data, hz_column_preview **columns, size_t *count) {
    previewer work = {0};
    hz_status status = hz_source_set_open(context, data, NULL, &work.sources);
    if (status == HZ_OK) status = hz_source_set_choose_all(&work.sources);
    size_t column_count = work.sources.column_count;
    work.readers = HZ_NEW(hz_column_reader, column_count);
    work.spellings = HZ_NEW(hz_dictionary, column_count);
    work.columns = HZ_NEW(hz_column_preview, column_count);
    if (status == HZ_OK) status = preview_columns(context, &work, column_count);
    for (size_t c = 0; work.readers && work.spellings && c < column_count; c++) {
        hz_column_reader_clear(&work.readers[c]);
        hz_dictionary_clear(&work.spellings[c]);
    }
    free(work.readers);
    free(work.spellings);
    hz_source_set_close(&work.sources);
    if (status != HZ_OK) hz_preview_free(work.columns, column_count);
    *columns = status == HZ_OK ? work.columns : NULL;
    *count = status == HZ_OK ? column_count : 0;
    return status;
}

void hz_preview_free(hz_column_preview *columns, size_t count) {
    for (size_t c = 0; columns && c < count; c++) free(columns[c].name);
    free(columns);
}
