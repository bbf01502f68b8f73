#include "cohort/layouts/grouped_rows.h"

#include "cohort/input/identifiers.h"
#include "cohort/input/row_checks.h"
#include "parallel/collective.h"

#include <math.h>

/* Rows travel a few blocks at a time, so that they are never held twice. */
enum { ROUND_BLOCKS = 8 };

typedef struct row_exchange {
    hz_cohort_builder *builder;
    const hz_row_format *format;
    hz_grouped_rows *grouped;
    hz_subject_numbers numbering;
    size_t runs;           /* begun by the rows packed so far */
    size_t *counts, *next; /* by rank */
    void *outgoing;
    hz_row_checks checks;
} row_exchange;

static int owner_of(const row_exchange *exchange, int64_t subject) {
    if (exchange->builder->context->ranks == 1) return 0;
    return hz_partition_owner(exchange->builder->cohort->input_blocks, exchange->builder->context->ranks,
                              subject / HZ_BLOCK_ROWS);
}

/* The subject of this rank's `row`. Rows are taken in turn, and `*runs` counts those that they begin. */
static int64_t next_subject(const row_exchange *exchange, size_t row, size_t *runs) {
    *runs += exchange->numbering.starts[row];
    return exchange->numbering.numbers[*runs - 1];
}

static void copy_values(const row_exchange *exchange, size_t block, size_t row, hz_subject_row *packed) {
    const hz_input *input = &exchange->builder->input;
    const hz_grouped_rows *grouped = exchange->grouped;
    const hz_cells *cells = input->table->blocks[block].columns;
    for (size_t variable = 0; variable < exchange->builder->model->variable_count; variable++)
        packed->values[variable] = cells[input->first_variable + variable].values[row];
    if (grouped->weight != HZ_NONE) packed->values[grouped->weight] = cells[input->weight].values[row];
    if (grouped->origin != HZ_NONE) packed->values[grouped->origin] = cells[input->origin].values[row];
    if (grouped->cluster == HZ_NONE) return;
    uint64_t hash = hz_cluster_of(input, block, row);
    memcpy(&packed->values[grouped->cluster], &hash, sizeof hash);
}

/* False when memory runs out. */
static bool pack_block(row_exchange *exchange, size_t index) {
    hz_input *input = &exchange->builder->input;
    const hz_table_block *block = &input->table->blocks[index];
    if (!hz_table_expand(&input->table->blocks[index], input->table->column_count)) return false;
    hz_check_block_rows(exchange->builder, index, &exchange->checks);
    for (size_t row = 0; row < block->rows; row++) {
        int64_t subject = next_subject(exchange, index * HZ_BLOCK_ROWS + row, &exchange->runs);
        hz_subject_row *packed =
            hz_grouped_row(exchange->grouped, exchange->outgoing, exchange->next[owner_of(exchange, subject)]++);
        *packed = (hz_subject_row){.subject = subject,
                                   .place = hz_table_place(block, row),
                                   .time = block->columns[exchange->format->time].values[row],
                                   .disposition = exchange->checks.dispositions[row],
                                   .outside = exchange->checks.outside[row]};
        copy_values(exchange, index, row, packed);
        exchange->format->read(exchange->format->state, index, row, packed);
    }
    return hz_input_release(input, index);
}

/* Counts the rows of blocks `first` to `end` - 1 by owner. */
static void count_rows(row_exchange *exchange, size_t first, size_t end) {
    const hz_table_block *blocks = exchange->builder->input.table->blocks;
    memset(exchange->counts, 0, (size_t)exchange->builder->context->ranks * sizeof *exchange->counts);
    for (size_t block = first, runs = exchange->runs; block < end; block++)
        for (size_t row = 0; row < blocks[block].rows; row++)
            exchange->counts[owner_of(exchange, next_subject(exchange, block * HZ_BLOCK_ROWS + row, &runs))]++;
}

static bool keep_rows(hz_grouped_rows *grouped, void *rows, size_t count) {
    for (size_t first = 0, end = 0; first < count; first = end) {
        const hz_subject_row *packed = hz_grouped_row(grouped, rows, first);
        int64_t block = packed->subject / HZ_BLOCK_ROWS;
        while (end < count && hz_grouped_row(grouped, rows, end)->subject / HZ_BLOCK_ROWS == block) end++;
        if (!hz_row_store_add(&grouped->stores[block - grouped->first_block], packed, end - first, grouped->row_size))
            return false;
    }
    return true;
}

/* On a single rank they need not travel. */
static hz_status keep_own_rows(row_exchange *exchange) {
    for (size_t block = 0; block < exchange->builder->input.table->block_count; block++) {
        exchange->next[0] = 0;
        if (!pack_block(exchange, block) || !keep_rows(exchange->grouped, exchange->outgoing, exchange->next[0]))
            return HZ_NO_MEMORY(&exchange->builder->context->error);
    }
    return HZ_OK;
}

static hz_status send_round(row_exchange *exchange, size_t first) {
    hz_context *context = exchange->builder->context;
    size_t end = hz_smaller(first + ROUND_BLOCKS, exchange->builder->input.table->block_count), count;
    count_rows(exchange, first, end);
    exchange->next[0] = 0;
    for (int rank = 1; rank < context->ranks; rank++)
        exchange->next[rank] = exchange->next[rank - 1] + exchange->counts[rank - 1];
    bool packed = true;
    for (size_t block = first; packed && block < end; block++) packed = pack_block(exchange, block);
    void *rows;
    if (!packed) memset(exchange->counts, 0, (size_t)context->ranks * sizeof *exchange->counts);
    HZ_TRY(hz_exchange(context, exchange->outgoing, exchange->counts, exchange->grouped->row_size, &rows, &count));
    bool kept = packed && keep_rows(exchange->grouped, rows, count);
    free(rows);
    return hz_agree_allocated(context, kept);
}

static hz_status send_rows(row_exchange *exchange) {
    hz_context *context = exchange->builder->context;
    const hz_table *table = exchange->builder->input.table;
    exchange->counts = HZ_NEW(size_t, (size_t)context->ranks);
    exchange->next = HZ_NEW(size_t, (size_t)context->ranks);
    exchange->outgoing =
        hz_zeroed((size_t)(context->ranks > 1 ? ROUND_BLOCKS : 1) * HZ_BLOCK_ROWS, exchange->grouped->row_size);
    HZ_TRY(hz_agree_allocated(context, exchange->counts && exchange->next && exchange->outgoing));
    if (context->ranks == 1) return keep_own_rows(exchange);
    for (size_t first = 0; hz_any(context, first < table->block_count); first += ROUND_BLOCKS)
        HZ_TRY(send_round(exchange, first));
    return HZ_OK;
}

static bool allocate_stores(hz_cohort_builder *builder, int64_t subjects, hz_grouped_rows *grouped) {
    const hz_context *context = builder->context;
    int64_t blocks = builder->cohort->input_blocks = (subjects + HZ_BLOCK_ROWS - 1) / HZ_BLOCK_ROWS;
    grouped->first_block = hz_partition_start(blocks, context->ranks, context->rank);
    grouped->block_count =
        (size_t)(hz_partition_start(blocks, context->ranks, context->rank + 1) - grouped->first_block);
    grouped->stores = HZ_NEW(hz_row_store, grouped->block_count);
    grouped->starts = HZ_NEW(size_t, HZ_BLOCK_ROWS + 1);
    return grouped->stores && grouped->starts;
}

hz_status hz_grouped_rows_gather(hz_cohort_builder *builder, const hz_row_format *format, hz_grouped_rows *grouped) {
    hz_context *context = builder->context;
    size_t values = builder->model->variable_count;
    grouped->weight = builder->input.weight == HZ_NONE ? HZ_NONE : values++;
    grouped->origin = builder->input.origin == HZ_NONE ? HZ_NONE : values++;
    grouped->cluster = builder->input.cluster == HZ_NONE ? HZ_NONE : values++;
    grouped->own = values;
    grouped->row_size = sizeof(hz_subject_row) + (values + format->own_values) * sizeof(double);
    row_exchange exchange = {.builder = builder, .format = format, .grouped = grouped};
    hz_status status = hz_number_subjects(context, builder->input.table, builder->input.id,
                                          format->within_subgroup ? &builder->input : NULL, &exchange.numbering);
    if (status == HZ_OK)
        status = hz_agree_allocated(context, allocate_stores(builder, exchange.numbering.subjects, grouped));
    if (status == HZ_OK) status = send_rows(&exchange);
    if (status == HZ_OK && builder->fitted)
        status = hz_keep_subject_ids(context, &builder->input, &exchange.numbering, &builder->cohort->ids);
    hz_subject_numbers_clear(&exchange.numbering);
    free(exchange.outgoing);

    free(exchange.counts);
    free(exchange.next);
    return status;
}

static size_t subject_in_block(const hz_grouped_rows *grouped, void *rows, size_t row) {
    return (size_t)hz_grouped_row(grouped, rows, row)->subject % HZ_BLOCK_ROWS;
}

/* A counting sort, which moves nothing if the rows came subject by subject. */
bool hz_grouped_rows_open(hz_grouped_rows *grouped, size_t block) {
    const size_t count = grouped->stores[block].count, size = grouped->row_size;
    if (!hz_reserve(&grouped->rows, &grouped->capacity, count, size)) return false;
    hz_row_store_take(&grouped->stores[block], size, grouped->rows);
    size_t *starts = memset(grouped->starts, 0, (HZ_BLOCK_ROWS + 1) * sizeof *starts);
    bool sorted = true;
    for (size_t row = 0, last = 0; row < count; row++) {
        size_t subject = subject_in_block(grouped, grouped->rows, row);
        starts[subject + 1]++;
        sorted &= subject >= last;
        last = subject;
    }
    for (grouped->subjects = 0; grouped->subjects < HZ_BLOCK_ROWS && starts[grouped->subjects + 1] > 0;)
        grouped->subjects++;
    for (size_t subject = 0; subject < grouped->subjects; subject++) starts[subject + 1] += starts[subject];
    if (sorted) return true;
    if (!hz_reserve(&grouped->unsorted, &grouped->unsorted_capacity, count, size)) return false;
    memcpy(grouped->unsorted, grouped->rows, count * size);
    for (size_t row = 0; row < count; row++)
        memcpy(hz_grouped_row(grouped, grouped->rows, starts[subject_in_block(grouped, grouped->unsorted, row)]++),
               hz_grouped_row(grouped, grouped->unsorted, row), size);
    memmove(starts + 1, starts, grouped->subjects * sizeof *starts);
    starts[0] = 0;
    return true;
}

void hz_grouped_rows_clear(hz_grouped_rows *grouped) {
    for (size_t block = 0; grouped->stores && block < grouped->block_count; block++)
        hz_row_store_clear(&grouped->stores[block]);
    free(grouped->stores);
    free(grouped->rows);
    free(grouped->unsorted);
    free(grouped->starts);
    *grouped = (hz_grouped_rows){0};
}
