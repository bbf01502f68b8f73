#include "cohort/layouts/grouped_rows.h"

#include "cohort/input/identifiers.h"
#include "cohort/input/row_checks.h"
#include "parallel/collective.h"

#include <math.h>

/* Rows travel a few blocks at a time, so that they are never held twice. They are kept in pages small enough to take
 * the place of the table's cells as those are freed. */
enum { ROUND_BLOCKS = 8, PAGE_BYTES = 8000 };

struct hz_row_page {
    hz_row_page *older;
    size_t count;
    double rows[];
};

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

static void pack_block(row_exchange *exchange, size_t index) {
    hz_input *input = &exchange->builder->input;
    const hz_table_block *block = &input->table->blocks[index];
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
    hz_input_release(input, index);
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
    size_t page_rows = hz_larger(PAGE_BYTES / grouped->row_size, 1);
    for (size_t row = 0; row < count; row++) {
        const hz_subject_row *packed = hz_grouped_row(grouped, rows, row);
        hz_row_page **newest = &grouped->pages[packed->subject / HZ_BLOCK_ROWS - grouped->first_block];
        if (!*newest || (*newest)->count == page_rows) {
            hz_row_page *page = hz_uninitialized(sizeof *page + page_rows * grouped->row_size, 1);
            if (!page) return false;
            *page = (hz_row_page){.older = *newest};
            *newest = page;
        }
        memcpy(hz_grouped_row(grouped, (*newest)->rows, (*newest)->count++), packed, grouped->row_size);
    }
    return true;
}

static hz_status send_round(row_exchange *exchange, size_t first) {
    hz_context *context = exchange->builder->context;
    size_t end = hz_smaller(first + ROUND_BLOCKS, exchange->builder->input.table->block_count), count;
    count_rows(exchange, first, end);
    exchange->next[0] = 0;
    for (int rank = 1; rank < context->ranks; rank++)
        exchange->next[rank] = exchange->next[rank - 1] + exchange->counts[rank - 1];
    for (size_t block = first; block < end; block++) pack_block(exchange, block);
    void *rows;
    HZ_TRY(hz_exchange(context, exchange->outgoing, exchange->counts, exchange->grouped->row_size, &rows, &count));
    bool kept = keep_rows(exchange->grouped, rows, count);
    free(rows);
    return hz_agree_allocated(context, kept);
}

static hz_status send_rows(row_exchange *exchange) {
    hz_context *context = exchange->builder->context;
    const hz_table *table = exchange->builder->input.table;
    exchange->counts = HZ_NEW(size_t, (size_t)context->ranks);
    exchange->next = HZ_NEW(size_t, (size_t)context->ranks);
    exchange->outgoing = hz_zeroed((size_t)ROUND_BLOCKS * HZ_BLOCK_ROWS, exchange->grouped->row_size);
    HZ_TRY(hz_agree_allocated(context, exchange->counts && exchange->next && exchange->outgoing));
    for (size_t first = 0; hz_any(context, first < table->block_count); first += ROUND_BLOCKS)
        HZ_TRY(send_round(exchange, first));
    return HZ_OK;
}

static bool allocate_pages(hz_cohort_builder *builder, int64_t subjects, hz_grouped_rows *grouped) {
    const hz_context *context = builder->context;
    int64_t blocks = builder->cohort->input_blocks = (subjects + HZ_BLOCK_ROWS - 1) / HZ_BLOCK_ROWS;
    grouped->first_block = hz_partition_start(blocks, context->ranks, context->rank);
    grouped->block_count =
        (size_t)(hz_partition_start(blocks, context->ranks, context->rank + 1) - grouped->first_block);
    grouped->pages = HZ_NEW(hz_row_page *, grouped->block_count);
    grouped->starts = HZ_NEW(size_t, HZ_BLOCK_ROWS + 1);
    return grouped->pages && grouped->starts;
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
        status = hz_agree_allocated(context, allocate_pages(builder, exchange.numbering.subjects, grouped));
    if (status == HZ_OK) status = send_rows(&exchange);
    if (status == HZ_OK && builder->fitted)
        status = hz_keep_subject_ids(context, &builder->input, &exchange.numbering, &builder->cohort->ids);
    hz_subject_numbers_clear(&exchange.numbering);
    free(exchange.outgoing);

    free(exchange.counts);
    free(exchange.next);
    return status;
}

static void free_pages(hz_row_page **newest) {
    for (hz_row_page *older; *newest; *newest = older) {
        older = (*newest)->older;
        free(*newest);
    }
}

/* A counting sort, from the last row back. */
bool hz_grouped_rows_open(hz_grouped_rows *grouped, size_t block) {
    size_t *starts = memset(grouped->starts, 0, (HZ_BLOCK_ROWS + 1) * sizeof *starts);
    for (hz_row_page *page = grouped->pages[block]; page; page = page->older)
        for (size_t row = 0; row < page->count; row++)
            starts[hz_grouped_row(grouped, page->rows, row)->subject % HZ_BLOCK_ROWS]++;
    for (grouped->subjects = 0; starts[grouped->subjects] > 0;) grouped->subjects++;
    for (size_t subject = 0; subject < grouped->subjects; subject++) starts[subject + 1] += starts[subject];
    if (!hz_reserve(&grouped->rows, &grouped->capacity, starts[grouped->subjects], grouped->row_size)) return false;
    for (hz_row_page *page = grouped->pages[block]; page; page = page->older)
        for (size_t row = page->count; row-- > 0;) {
            const hz_subject_row *packed = hz_grouped_row(grouped, page->rows, row);
            memcpy(hz_grouped_row(grouped, grouped->rows, --starts[packed->subject % HZ_BLOCK_ROWS]), packed,
                   grouped->row_size);
        }
    free_pages(&grouped->pages[block]);
    return true;
}

void hz_grouped_rows_clear(hz_grouped_rows *grouped) {
    for (size_t block = 0; grouped->pages && block < grouped->block_count; block++) free_pages(&grouped->pages[block]);
    free(grouped->pages);
    free(grouped->rows);
    free(grouped->starts);
    *grouped = (hz_grouped_rows){0};
}
