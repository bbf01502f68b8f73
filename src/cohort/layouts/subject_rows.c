#include "cohort/layouts/subject_rows.h"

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
    hz_grouped_rows *visits;
    hz_subject_numbers numbering;
    size_t runs;           /* begun by the rows packed so far */
    size_t *codes;         /* by level of the state column; HZ_NONE if it has none */
    size_t *counts, *next; /* by rank */
    void *outgoing;
    hz_row_checks checks;
} row_exchange;

/* The one code that differs from the value only in case, or HZ_NONE. */
static size_t code_alike(const hz_visits_spec *spec, const char *value) {
    size_t alike = HZ_NONE, count = 0;
    for (size_t code = 0; code < spec->code_count; code++) {
        if (strcasecmp(spec->codes[code].value, value) != 0) continue;
        alike = code;
        count++;
    }
    return count == 1 ? alike : HZ_NONE;
}

static void match_codes(const hz_visits_spec *spec, const hz_column *column, size_t *codes) {
    for (size_t level = 0; level < column->levels.count; level++)
        codes[level] = code_alike(spec, column->levels.items[level]);
    for (size_t code = 0; code < spec->code_count; code++) {
        size_t level = hz_column_find_level(column, spec->codes[code].value);
        if (level != HZ_NONE) codes[level] = code;
    }
}

static int owner_of(const row_exchange *exchange, int64_t subject) {
    return hz_partition_owner(exchange->builder->cohort->input_blocks, exchange->builder->context->ranks,
                              subject / HZ_BLOCK_ROWS);
}

/* The subject of this rank's `row`. Rows are taken in turn, and `*runs` counts those that they begin. */
static int64_t next_subject(const row_exchange *exchange, size_t row, size_t *runs) {
    *runs += exchange->numbering.starts[row];
    return exchange->numbering.numbers[*runs - 1];
}

/* Outside the subgroup nothing is noted. */
static hz_disposition read_visit(const row_exchange *exchange, const hz_cells *cells, size_t row,
                                 hz_subject_row *visit) {
    const hz_input *input = &exchange->builder->input;
    double level = cells[input->state].values[row];
    double mark = input->continuous == HZ_NONE ? 0 : cells[input->continuous].values[row];
    size_t code = isnan(level) ? HZ_NONE : exchange->codes[(size_t)level];
    visit->code = (uint32_t)code;
    visit->monitoring = isnan(mark) ? HZ_MONITORING_UNSTATED
                        : mark == 1 ? HZ_MONITORING_CONTINUOUS
                                    : HZ_MONITORING_NONE;
    hz_disposition rule = !isfinite(visit->time)                                 ? HZ_NO_TIME
                          : code == HZ_NONE                                      ? HZ_UNKNOWN_STATE
                          : visit->monitoring == HZ_MONITORING_NONE && mark != 0 ? HZ_BAD_CONTINUOUS
                                                                                 : HZ_KEPT;
    if (rule == HZ_KEPT || visit->outside) return rule;
    hz_dispositions *dispositions = &exchange->builder->dispositions;
    if (rule == HZ_NO_TIME)
        return hz_note_example(dispositions, rule, visit->place, "column %s is %s", hz_input_name(input, input->time),
                               isnan(visit->time) ? "missing" : "infinite");
    if (rule == HZ_BAD_CONTINUOUS)
        return hz_note_example(dispositions, rule, visit->place, "column %s is %g, not 0 or 1",
                               hz_input_name(input, input->continuous), mark);
    const hz_column *column = &input->table->columns[input->state];
    if (isnan(level)) return hz_note_example(dispositions, rule, visit->place, "column %s is missing", column->name);
    return hz_note_example(dispositions, rule, visit->place, "column %s is '%.80s', which stands for no state",
                           column->name, column->levels.items[(size_t)level]);
}

static void copy_values(const row_exchange *exchange, size_t block, size_t row, hz_subject_row *visit) {
    const hz_input *input = &exchange->builder->input;
    const hz_grouped_rows *visits = exchange->visits;
    const hz_cells *cells = input->table->blocks[block].columns;
    for (size_t variable = 0; variable < exchange->builder->model->variable_count; variable++)
        visit->values[variable] = cells[input->first_variable + variable].values[row];
    if (visits->weight != HZ_NONE) visit->values[visits->weight] = cells[input->weight].values[row];
    if (visits->origin != HZ_NONE) visit->values[visits->origin] = cells[input->origin].values[row];
    if (visits->cluster == HZ_NONE) return;
    uint64_t hash = hz_cluster_of(input, block, row);
    memcpy(&visit->values[visits->cluster], &hash, sizeof hash);
}

static void pack_block(row_exchange *exchange, size_t index) {
    hz_input *input = &exchange->builder->input;
    const hz_table_block *block = &input->table->blocks[index];
    hz_check_block_rows(exchange->builder, index, &exchange->checks);
    for (size_t row = 0; row < block->rows; row++) {
        int64_t subject = next_subject(exchange, index * HZ_BLOCK_ROWS + row, &exchange->runs);
        hz_subject_row *visit =
            hz_grouped_row(exchange->visits, exchange->outgoing, exchange->next[owner_of(exchange, subject)]++);
        *visit = (hz_subject_row){.subject = subject,
                                  .place = hz_table_place(block, row),
                                  .time = block->columns[input->time].values[row],
                                  .disposition = exchange->checks.dispositions[row],
                                  .outside = exchange->checks.outside[row]};
        if (visit->disposition == HZ_KEPT)
            visit->disposition = (uint8_t)read_visit(exchange, block->columns, row, visit);
        copy_values(exchange, index, row, visit);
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

static bool keep_rows(hz_grouped_rows *visits, void *rows, size_t count) {
    size_t page_rows = hz_larger(PAGE_BYTES / visits->row_size, 1);
    for (size_t row = 0; row < count; row++) {
        const hz_subject_row *visit = hz_grouped_row(visits, rows, row);
        hz_row_page **newest = &visits->pages[visit->subject / HZ_BLOCK_ROWS - visits->first_block];
        if (!*newest || (*newest)->count == page_rows) {
            hz_row_page *page = hz_uninitialized(sizeof *page + page_rows * visits->row_size, 1);
            if (!page) return false;
            *page = (hz_row_page){.older = *newest};
            *newest = page;
        }
        memcpy(hz_grouped_row(visits, (*newest)->rows, (*newest)->count++), visit, visits->row_size);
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
    HZ_TRY(hz_exchange(context, exchange->outgoing, exchange->counts, exchange->visits->row_size, &rows, &count));
    bool kept = keep_rows(exchange->visits, rows, count);
    free(rows);
    return hz_agree_allocated(context, kept);
}

static hz_status send_rows(row_exchange *exchange) {
    hz_context *context = exchange->builder->context;
    const hz_table *table = exchange->builder->input.table;
    const hz_column *states = &table->columns[exchange->builder->input.state];
    exchange->codes = HZ_NEW(size_t, states->levels.count);
    exchange->counts = HZ_NEW(size_t, (size_t)context->ranks);
    exchange->next = HZ_NEW(size_t, (size_t)context->ranks);
    exchange->outgoing = hz_zeroed((size_t)ROUND_BLOCKS * HZ_BLOCK_ROWS, exchange->visits->row_size);
    HZ_TRY(hz_agree_allocated(context, exchange->codes && exchange->counts && exchange->next && exchange->outgoing));
    match_codes(&exchange->builder->model->data.visits, states, exchange->codes);
    for (size_t first = 0; hz_any(context, first < table->block_count); first += ROUND_BLOCKS)
        HZ_TRY(send_round(exchange, first));
    return HZ_OK;
}

static bool take_share(hz_cohort_builder *builder, int64_t subjects, hz_grouped_rows *visits) {
    const hz_context *context = builder->context;
    int64_t blocks = builder->cohort->input_blocks = (subjects + HZ_BLOCK_ROWS - 1) / HZ_BLOCK_ROWS;
    visits->first_block = hz_partition_start(blocks, context->ranks, context->rank);
    visits->block_count = (size_t)(hz_partition_start(blocks, context->ranks, context->rank + 1) - visits->first_block);
    visits->pages = HZ_NEW(hz_row_page *, visits->block_count);
    visits->starts = HZ_NEW(size_t, HZ_BLOCK_ROWS + 1);
    return visits->pages && visits->starts;
}

hz_status hz_grouped_rows_gather(hz_cohort_builder *builder, hz_grouped_rows *visits) {
    hz_context *context = builder->context;
    size_t values = builder->model->variable_count;
    visits->weight = builder->input.weight == HZ_NONE ? HZ_NONE : values++;
    visits->origin = builder->input.origin == HZ_NONE ? HZ_NONE : values++;
    visits->cluster = builder->input.cluster == HZ_NONE ? HZ_NONE : values++;
    visits->row_size = sizeof(hz_subject_row) + values * sizeof(double);
    row_exchange exchange = {.builder = builder, .visits = visits};
    hz_status status = hz_number_subjects(context, &builder->input, &exchange.numbering);
    if (status == HZ_OK) status = hz_agree_allocated(context, take_share(builder, exchange.numbering.subjects, visits));
    if (status == HZ_OK) status = send_rows(&exchange);
    hz_subject_numbers_clear(&exchange.numbering);
    free(exchange.outgoing);
    free(exchange.codes);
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
bool hz_grouped_rows_open(hz_grouped_rows *visits, size_t block) {
    size_t *starts = memset(visits->starts, 0, (HZ_BLOCK_ROWS + 1) * sizeof *starts);
    for (hz_row_page *page = visits->pages[block]; page; page = page->older)
        for (size_t row = 0; row < page->count; row++)
            starts[hz_grouped_row(visits, page->rows, row)->subject % HZ_BLOCK_ROWS]++;
    for (visits->subjects = 0; starts[visits->subjects] > 0;) visits->subjects++;
    for (size_t subject = 0; subject < visits->subjects; subject++) starts[subject + 1] += starts[subject];
    if (!hz_reserve(&visits->rows, &visits->capacity, starts[visits->subjects], visits->row_size)) return false;
    for (hz_row_page *page = visits->pages[block]; page; page = page->older)
        for (size_t row = page->count; row-- > 0;) {
            const hz_subject_row *visit = hz_grouped_row(visits, page->rows, row);
            memcpy(hz_grouped_row(visits, visits->rows, --starts[visit->subject % HZ_BLOCK_ROWS]), visit,
                   visits->row_size);
        }
    free_pages(&visits->pages[block]);
    return true;
}

void hz_grouped_rows_clear(hz_grouped_rows *visits) {
    for (size_t block = 0; visits->pages && block < visits->block_count; block++) free_pages(&visits->pages[block]);
    free(visits->pages);
    free(visits->rows);
    free(visits->starts);
    *visits = (hz_grouped_rows){0};
}
