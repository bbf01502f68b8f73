#include "table/table.h"

#include "table/blocks.h"
#include "table/column/infer.h"
#include "table/column/levels.h"
#include "table/column/warnings.h"

/* Types are first inferred from about this many rows, so that a second reading is rare. */
enum { SAMPLED_ROWS = 1024 };

typedef struct reading {
    hz_context *context;
    const hz_table_request *request;
    hz_source_set sources;
    hz_column_reader *readers;
    hz_blocks blocks;
} reading;

/* Of a line with the wrong number of fields, only an identifier is of use: it tells whose line it was. */
static void keep_only_keys(const reading *r, hz_raw_batch *batch) {
    for (size_t c = 0; c < batch->column_count; c++)
        for (size_t row = 0; r->readers[c].role != HZ_ROLE_KEY && row < batch->rows; row++)
            if (batch->faults[row]) batch->columns[c].texts[row] = hz_slice_of("");
}

static hz_status convert(void *state, hz_raw_batch *batch, hz_error *error) {
    reading *r = state;
    if (batch->fault_count > 0) keep_only_keys(r, batch);
    for (size_t c = 0; c < batch->column_count; c++) hz_column_convert(&r->readers[c], batch, &batch->columns[c]);
    return batch->failed ? HZ_NO_MEMORY(error) : HZ_OK;
}

static hz_status convert_and_keep(void *state, hz_raw_batch *batch, hz_error *error) {
    HZ_TRY(convert(state, batch, error));
    return hz_blocks_append(&((reading *)state)->blocks, batch) ? HZ_OK : HZ_NO_MEMORY(error);
}

static bool set_up(reading *r, hz_table *table) {
    const hz_table_request *request = r->request;
    r->readers = HZ_NEW(hz_column_reader, request->column_count);
    if (!r->readers || !(table->columns = HZ_NEW(hz_column, request->column_count))) return false;
    table->column_count = request->column_count;
    for (size_t c = 0; c < request->column_count; c++) {
        const char *name = hz_source_set_field(&r->sources, c)->name;
        r->readers[c].is_string = hz_source_set_is_string(&r->sources, c);
        if (!(table->columns[c].name = strdup(name)) ||
            !hz_column_reader_init(&r->readers[c], name, request->columns[c].role, &r->sources.labels[c],
                                   request->missing))
            return false;
    }
    return hz_names_copy(&table->files, &r->sources.data->paths);
}

static bool infer_types(reading *r) {
    return hz_infer_types(r->context, r->readers, r->request->column_count, r->request->date_order);
}

/* Repeats the scan while a type changes or a rank started at the wrong row. Cell classes do not depend on the inferred
 * type, so types are final after the first scan of the right rows. */
static hz_status read_rows(reading *r, hz_table *table) {
    HZ_TRY(hz_source_set_sample(&r->sources, SAMPLED_ROWS, convert, r));
    infer_types(r);
    for (bool again = true; again;) {
        hz_blocks_discard(&r->blocks);
        for (size_t c = 0; c < table->column_count; c++) {
            hz_column_reader_rewind(&r->readers[c]);
            table->columns[c].type = r->readers[c].inferred.type;
        }
        HZ_TRY(hz_source_set_scan(&r->sources, convert_and_keep, r, &again));
        again |= infer_types(r);
    }
    return hz_source_set_count_rows(&r->sources, r->blocks.rows, &table->rows);
}

static void correct_places(const hz_source_set *sources, hz_table *table) {
    for (size_t b = 0; b < table->block_count; b++) {
        hz_table_block *block = &table->blocks[b];
        block->first_place = hz_source_set_true_place(sources, block->first_place);
        for (size_t row = 0; block->places && row < block->rows; row++)
            block->places[row] = hz_source_set_true_place(sources, block->places[row]);
    }
}

static hz_status refuse_first_fault(const hz_table *table, hz_error *error) {
    for (size_t b = 0; b < table->block_count; b++)
        if (table->blocks[b].fault_count > 0) return HZ_REFUSE(error, "%s", table->blocks[b].faults[0].message);
    return HZ_OK;
}

static hz_status complete(reading *r, hz_table *table) {
    hz_context *context = r->context;
    HZ_TRY(hz_source_set_describe(&r->sources, &table->detected));
    for (size_t i = 0; i < r->sources.count; i++)
        if (r->sources.items[i].guessed) hz_log(context, HZ_LOG_NOTE, "%s", table->detected.items[i]);
    for (size_t c = 0; c < table->column_count; c++) {
        const hz_column_reader *reader = &r->readers[c];
        HZ_TRY(hz_check_inferred_type(&r->sources, reader, r->request->date_order, &table->detected));
        if (reader->inferred.type == HZ_TYPE_LEVELS) HZ_TRY(hz_levels_merge(context, reader, table, c));
        hz_warn_of_column(context, reader, table, c);
        if (reader->role == HZ_ROLE_STATUS)
            HZ_TRY(hz_agree_allocated(context, hz_keep_status_labels(reader->labels, &table->columns[c])));
    }
    correct_places(&r->sources, table);
    if (context->ranks > 1) HZ_TRY(hz_blocks_align(context, &r->blocks));
    HZ_TRY(hz_blocks_finish(context, &r->blocks));
    return r->request->mark_faults ? HZ_OK : hz_agree(context, refuse_first_fault(table, &context->error));
}

static hz_status read_table(reading *r, const hz_data *data, hz_table *table) {
    HZ_TRY(hz_agree_allocated(r->context, table != NULL));
    HZ_TRY(hz_source_set_open(r->context, data, NULL, &r->sources));
    HZ_TRY(hz_source_set_choose(&r->sources, r->request->columns, r->request->column_count));
    HZ_TRY(hz_agree_allocated(r->context, set_up(r, table)));
    HZ_TRY(read_rows(r, table));
    return complete(r, table);
}

hz_status hz_table_read(hz_context *context, const hz_data *data, const hz_table_request *request, hz_table **table) {
    *table = HZ_NEW(hz_table, 1);
    reading r = {.context = context, .request = request, .blocks = {.table = *table, .repeats = request->repeats}};
    hz_status status = read_table(&r, data, *table);
    for (size_t c = 0; r.readers && c < request->column_count; c++) hz_column_reader_clear(&r.readers[c]);
    free(r.readers);
    hz_source_set_close(&r.sources);
    if (status == HZ_OK) return HZ_OK;
    hz_table_free(*table);
    *table = NULL;
    return status;
}

void hz_table_free(hz_table *table) {
    if (!table) return;
    hz_blocks_discard(&(hz_blocks){.table = table});
    for (size_t c = 0; c < table->column_count; c++) {
        free(table->columns[c].name);
        hz_names_clear(&table->columns[c].levels);
        hz_names_clear(&table->columns[c].codes);
    }
    free(table->columns);
    hz_names_clear(&table->files);
    hz_names_clear(&table->detected);
    free(table);
}

void hz_table_describe_place(const hz_table *table, int64_t place, hz_text *text) {
    char *described = hz_place_text(&table->files, place, "");
    text->failed |= !described;
    if (described) hz_text_add(text, described);
    free(described);
}
