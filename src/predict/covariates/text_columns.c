#include "predict/covariates/text_columns.h"

#include "parallel/collective.h"
#include "table/cell/cell.h"

#include <strings.h>

/* `placeholders` (may be NULL) are missing as values, and yet may be somebody's identifier. */
static bool must_stay_text(const char *key, const hz_names *placeholders) {
    hz_slice text = hz_slice_of(key);
    hz_cell_kind kind = hz_cell_from_text(text, (hz_marks){.decimal = '.'}).kind;
    if (kind != HZ_CELL_NUMBER) return kind == HZ_CELL_WORD;
    return hz_looks_like_code(text) || (placeholders && hz_names_find(placeholders, key) != HZ_NONE);
}

static size_t width_of(hz_context *context, const hz_table *table, size_t column, const hz_names *placeholders) {
    bool text = false;
    size_t longest = 0;
    for (const hz_table_block *block = table->blocks; block < table->blocks + table->block_count; block++)
        for (size_t row = 0; row < block->rows; row++) {
            const char *key = block->columns[column].keys + block->columns[column].key_starts[row];
            longest = hz_larger(longest, strlen(key));
            text = text || must_stay_text(key, placeholders);
        }
    double width = (double)longest + 1;
    hz_allreduce_max(context, &width, 1);
    return hz_any(context, text) ? (size_t)width : 0;
}

hz_status hz_text_column_widths(hz_context *context, const hz_data *data, const hz_data_spec *spec,
                                const hz_names *kept, size_t *widths) {
    hz_column_request *columns = HZ_NEW(hz_column_request, kept->count);
    hz_status status = hz_agree_allocated(context, columns != NULL);
    for (size_t i = 0; status == HZ_OK && i < kept->count; i++)
        columns[i] = (hz_column_request){kept->items[i], HZ_ROLE_KEY, "--keep"};
    hz_table_request request = {columns, kept->count, &spec->missing, .date_order = spec->date_order};
    hz_table *table = NULL;
    if (status == HZ_OK) status = hz_table_read(context, data, &request, &table);
    for (size_t i = 0; status == HZ_OK && i < kept->count; i++) {
        bool is_id = spec->id.name && strcasecmp(spec->id.name, kept->items[i]) == 0;
        widths[i] = width_of(context, table, i, is_id ? &spec->missing : NULL);
    }
    hz_table_free(table);
    free(columns);
    return status;
}
