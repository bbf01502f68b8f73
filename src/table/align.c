/* A block belongs to the rank that read its first row. Fewer than a block's rows leave each rank. */
#include "parallel/collective.h"
#include "table/blocks.h"

/* The batch points into the block. */
static void load(hz_raw_batch *batch, const hz_table_block *block, size_t first, size_t end) {
    hz_raw_batch_empty(batch);
    batch->rows = end - first;
    for (size_t c = 0; c < batch->column_count; c++) {
        const hz_cells *cells = &block->columns[c];
        hz_runs runs = hz_cell_runs(cells, block->rows);
        double *numbers = batch->columns[c].numbers;
        if (runs.values) memmove(numbers, hz_runs_expand(&runs, end, numbers) + first, batch->rows * sizeof *numbers);
        for (size_t row = first; cells->keys && row < end; row++)
            batch->columns[c].texts[row - first] = hz_slice_of(hz_key_at(cells, row));
    }
    for (size_t row = first; row < end; row++) batch->places[row - first] = hz_table_place(block, row);
    for (size_t i = 0; i < block->fault_count; i++) {
        const hz_table_fault *fault = &block->faults[i];
        if (fault->row < first || fault->row >= end) continue;
        batch->faults[fault->row - first] = fault->message;
        batch->fault_count++;
    }
}

static void pack_text(hz_text *packed, hz_slice text) {
    hz_text_add_bytes(packed, text.start, text.length);
    hz_text_add_bytes(packed, "", 1);
}

/* A row is its place, its fault or an empty text, and its cells. */
static void pack(const hz_table *table, const hz_raw_batch *batch, hz_text *packed) {
    for (size_t row = 0; row < batch->rows; row++) {
        hz_text_add_bytes(packed, (const char *)&batch->places[row], sizeof(int64_t));
        pack_text(packed, hz_slice_of(batch->faults[row] ? batch->faults[row] : ""));
        for (size_t c = 0; c < batch->column_count; c++) {
            if (table->columns[c].type == HZ_TYPE_KEY)
                pack_text(packed, batch->columns[c].texts[row]);
            else
                hz_text_add_bytes(packed, (const char *)&batch->columns[c].numbers[row], sizeof(double));
        }
    }
}

static void unpack(const hz_table *table, const char *packed, size_t length, hz_raw_batch *batch) {
    hz_raw_batch_empty(batch);
    for (const char *at = packed; at < packed + length; batch->rows++) {
        memcpy(&batch->places[batch->rows], at, sizeof(int64_t));
        at += sizeof(int64_t);
        batch->faults[batch->rows] = *at ? at : NULL;
        batch->fault_count += *at != '\0';
        at += strlen(at) + 1;
        for (size_t c = 0; c < batch->column_count; c++) {
            if (table->columns[c].type == HZ_TYPE_KEY) {
                batch->columns[c].texts[batch->rows] = hz_slice_of(at);
                at += strlen(at) + 1;
            } else {
                memcpy(&batch->columns[c].numbers[batch->rows], at, sizeof(double));
                at += sizeof(double);
            }
        }
    }
}

/* Each old block is freed as soon as it is copied, so that the rows are never held twice. */
static bool drop_first_rows(hz_blocks *blocks, size_t count, hz_raw_batch *batch) {
    hz_table *table = blocks->table;
    hz_table_block *old = table->blocks;
    size_t old_count = table->block_count;
    table->blocks = NULL;
    table->block_count = 0;
    *blocks = (hz_blocks){.table = table, .repeats = blocks->repeats};
    bool allocated = true;
    for (size_t b = 0; b < old_count; b++) {
        load(batch, &old[b], b == 0 ? count : 0, old[b].rows);
        allocated = allocated && hz_blocks_append(blocks, batch);
        hz_table_block_clear(&old[b], table->column_count);
    }
    free(old);
    return allocated;
}

/* `rows` has room for a count of each rank, and `bytes` is zeroed. */
static hz_status shift(hz_context *context, hz_blocks *blocks, hz_raw_batch *batch, int64_t *rows, size_t *bytes) {
    hz_table *table = blocks->table;
    MPI_Allgather(&blocks->rows, 1, MPI_INT64_T, rows, 1, MPI_INT64_T, context->comm);
    int64_t before = 0;
    for (int rank = 0; rank < context->rank; rank++) before += rows[rank];
    table->first_block = (before + HZ_BLOCK_ROWS - 1) / HZ_BLOCK_ROWS;
    size_t leaving = hz_smaller((size_t)(table->first_block * HZ_BLOCK_ROWS - before), (size_t)blocks->rows), length;
    hz_text packed = {0};
    if (leaving > 0) {
        int owner = context->rank;
        for (int64_t behind = before % HZ_BLOCK_ROWS; behind > 0;) behind -= rows[--owner];
        load(batch, &table->blocks[0], 0, leaving);
        pack(table, batch, &packed);
        bytes[owner] = packed.length;
    }
    void *received = NULL;
    hz_status status = hz_agree_allocated(context, !packed.failed);
    if (status == HZ_OK) status = hz_exchange(context, packed.data, bytes, 1, &received, &length);
    if (status == HZ_OK) {
        bool allocated = leaving == 0 || drop_first_rows(blocks, leaving, batch);
        unpack(table, received, length, batch);
        status = hz_agree_allocated(context, allocated && hz_blocks_append(blocks, batch));
    }
    free(received);
    hz_text_clear(&packed);
    return status;
}

hz_status hz_blocks_align(hz_context *context, hz_blocks *blocks) {
    hz_raw_batch *batch = hz_raw_batch_create(blocks->table->column_count, HZ_BLOCK_ROWS);
    int64_t *rows = HZ_NEW(int64_t, (size_t)context->ranks);
    size_t *bytes = HZ_NEW(size_t, (size_t)context->ranks);
    hz_status status = hz_agree_allocated(context, batch && rows && bytes);
    if (status == HZ_OK) status = shift(context, blocks, batch, rows, bytes);
    hz_raw_batch_free(batch);
    free(rows);
    free(bytes);
    return status;
}
