#include "cohort/visit_rows.h"

#include "cohort/identifiers.h"
#include "cohort/screen.h"
#include "parallel/collective.h"

#include <math.h>
#include <string.h>

/* Rows travel a few blocks at a time, so that they are never held twice. */
enum { ROUND_BLOCKS = 8 };

typedef struct dispatch {
    hz_intake *intake;
    hz_roll roll;
    size_t *codes;         /* by level of the state column; HZ_NONE if it has none */
    size_t *counts, *next; /* by rank */
    size_t received;       /* rows so far */
    hz_visit_rows outgoing;
    hz_screening screening;
} dispatch;

/* The one code that differs from the value only in case, or HZ_NONE. */
static size_t code_alike(const hz_visits *spec, const char *value) {
    size_t alike = HZ_NONE, count = 0;
    for (size_t code = 0; code < spec->code_count; code++) {
        if (strcasecmp(spec->codes[code].value, value) != 0) continue;
        alike = code;
        count++;
    }
    return count == 1 ? alike : HZ_NONE;
}

static void match_codes(const hz_visits *spec, const hz_column *column, size_t *codes) {
    for (size_t level = 0; level < column->levels.count; level++)
        codes[level] = code_alike(spec, column->levels.items[level]);
    for (size_t code = 0; code < spec->code_count; code++) {
        size_t level = hz_column_find_level(column, spec->codes[code].value);
        if (level != HZ_NONE) codes[level] = code;
    }
}

static int owner_of(const dispatch *post, size_t row) {
    const hz_intake *intake = post->intake;
    return hz_share_owner(intake->cohort->input_blocks, intake->context->ranks,
                          post->roll.numbers[row] / HZ_BLOCK_ROWS);
}

/* Outside the subgroup nothing is noted. */
static hz_verdict read_visit(const dispatch *post, const hz_cells *cells, size_t row, hz_visit *visit) {
    const hz_source *source = &post->intake->source;
    double level = cells[source->state].values[row];
    double watched = source->continuous == HZ_NONE ? 0 : cells[source->continuous].values[row];
    size_t code = isnan(level) ? HZ_NONE : post->codes[(size_t)level];
    visit->code = (uint32_t)code;
    visit->watch = isnan(watched) ? HZ_WATCH_UNSTATED : watched == 1 ? HZ_WATCH_CONTINUOUS : HZ_WATCH_NONE;
    hz_verdict rule = !isfinite(visit->time)                          ? HZ_NO_TIME
                      : code == HZ_NONE                               ? HZ_UNKNOWN_STATE
                      : visit->watch == HZ_WATCH_NONE && watched != 0 ? HZ_BAD_CONTINUOUS
                                                                      : HZ_KEPT;
    if (rule == HZ_KEPT || visit->outside) return rule;
    hz_verdicts *verdicts = &post->intake->verdicts;
    if (rule == HZ_NO_TIME)
        return hz_verdicts_note(verdicts, rule, visit->place, "column %s is %s", hz_source_name(source, source->time),
                                isnan(visit->time) ? "missing" : "infinite");
    if (rule == HZ_BAD_CONTINUOUS)
        return hz_verdicts_note(verdicts, rule, visit->place, "column %s is %g, not 0 or 1",
                                hz_source_name(source, source->continuous), watched);
    const hz_column *column = &source->table->columns[source->state];
    if (isnan(level)) return hz_verdicts_note(verdicts, rule, visit->place, "column %s is missing", column->name);
    return hz_verdicts_note(verdicts, rule, visit->place, "column %s is '%.80s', which stands for no state",
                            column->name, column->levels.items[(size_t)level]);
}

static void pack_block(dispatch *post, size_t index) {
    hz_source *source = &post->intake->source;
    const hz_table_block *block = &source->table->blocks[index];
    const double *weights = hz_source_values(source, index, source->weight);
    hz_screen_block(post->intake, index, &post->screening);
    for (size_t row = 0, own = index * HZ_BLOCK_ROWS; row < block->rows; row++, own++) {
        hz_visit *visit = hz_visit_at(&post->outgoing, post->next[owner_of(post, own)]++);
        *visit = (hz_visit){.subject = post->roll.numbers[own],
                            .place = hz_table_place(block, row),
                            .time = block->columns[source->time].values[row],
                            .weight = weights ? weights[row] : 1,
                            .cluster = hz_cluster_of(source, index, row),
                            .verdict = post->screening.verdicts[row],
                            .outside = post->screening.outside[row]};
        if (visit->verdict == HZ_KEPT) visit->verdict = (uint8_t)read_visit(post, block->columns, row, visit);
        for (size_t variable = 0; variable < post->intake->model->variable_count; variable++)
            visit->variables[variable] = block->columns[source->first_variable + variable].values[row];
    }
    hz_source_release(source, index);
}

/* Counts the rows of blocks `first` to `end` - 1 by owner. */
static void count_rows(dispatch *post, size_t first, size_t end) {
    const hz_table_block *blocks = post->intake->source.table->blocks;
    memset(post->counts, 0, (size_t)post->intake->context->ranks * sizeof *post->counts);
    for (size_t block = first; block < end; block++)
        for (size_t row = 0; row < blocks[block].rows; row++)
            post->counts[owner_of(post, block * HZ_BLOCK_ROWS + row)]++;
}

static hz_status send_round(dispatch *post, size_t first, hz_visit_rows *visits) {
    hz_context *context = post->intake->context;
    size_t end = hz_smaller(first + ROUND_BLOCKS, post->intake->source.table->block_count), count;
    count_rows(post, first, end);
    post->next[0] = 0;
    for (int rank = 1; rank < context->ranks; rank++) post->next[rank] = post->next[rank - 1] + post->counts[rank - 1];
    for (size_t block = first; block < end; block++) pack_block(post, block);
    void *rows;
    HZ_TRY(hz_exchange(context, post->outgoing.rows, post->counts, visits->row_size, &rows, &count));
    memcpy(hz_visit_at(visits, post->received), rows, count * visits->row_size);
    post->received += count;
    free(rows);
    return HZ_OK;
}

static hz_status send_rows(dispatch *post, hz_visit_rows *visits) {
    hz_context *context = post->intake->context;
    const hz_table *table = post->intake->source.table;
    const hz_column *states = &table->columns[post->intake->source.state];
    post->codes = HZ_NEW(size_t, states->levels.count);
    post->counts = HZ_NEW(size_t, (size_t)context->ranks);
    post->next = HZ_NEW(size_t, (size_t)context->ranks);
    post->outgoing.rows = hz_zeroed((size_t)ROUND_BLOCKS * HZ_BLOCK_ROWS, visits->row_size);
    HZ_TRY(hz_agree_allocated(context, post->codes && post->counts && post->next && post->outgoing.rows));
    match_codes(&post->intake->model->data.visits, states, post->codes);
    count_rows(post, 0, table->block_count);
    uint64_t due;
    MPI_Reduce_scatter_block(post->counts, &due, 1, MPI_UINT64_T, MPI_SUM, context->comm);
    visits->rows = hz_uninitialized(due, visits->row_size);
    HZ_TRY(hz_agree_allocated(context, visits->rows != NULL));
    for (size_t first = 0; hz_any(context, first < table->block_count); first += ROUND_BLOCKS)
        HZ_TRY(send_round(post, first, visits));
    return HZ_OK;
}

static bool group_rows(hz_visit_rows *visits, size_t rows) {
    int64_t first = visits->first_block * HZ_BLOCK_ROWS;
    visits->order = hz_uninitialized(rows, sizeof *visits->order);
    size_t *starts = visits->starts = HZ_NEW(size_t, visits->subjects + 1);
    if (!visits->order || !starts) return false;
    for (size_t row = 0; row < rows; row++) starts[hz_visit_at(visits, row)->subject - first]++;
    for (size_t subject = 0; subject < visits->subjects; subject++) starts[subject + 1] += starts[subject];
    for (size_t row = rows; row-- > 0;) visits->order[--starts[hz_visit_at(visits, row)->subject - first]] = row;
    return true;
}

static void take_share(hz_intake *intake, int64_t subjects, hz_visit_rows *visits) {
    const hz_context *context = intake->context;
    int64_t blocks = intake->cohort->input_blocks = (subjects + HZ_BLOCK_ROWS - 1) / HZ_BLOCK_ROWS;
    visits->first_block = hz_share_start(blocks, context->ranks, context->rank);
    size_t end = (size_t)hz_share_start(blocks, context->ranks, context->rank + 1) * HZ_BLOCK_ROWS;
    visits->subjects =
        hz_smaller(end, (size_t)subjects) - hz_smaller((size_t)visits->first_block * HZ_BLOCK_ROWS, (size_t)subjects);
}

hz_status hz_visit_rows_gather(hz_intake *intake, hz_visit_rows *visits) {
    hz_context *context = intake->context;
    visits->row_size = sizeof(hz_visit) + intake->model->variable_count * sizeof(double);
    dispatch post = {.intake = intake, .outgoing.row_size = visits->row_size};
    hz_status status = hz_roll_call(context, &intake->source, false, &post.roll);
    if (status == HZ_OK) {
        take_share(intake, post.roll.subjects, visits);
        status = send_rows(&post, visits);
    }
    hz_roll_clear(&post.roll);
    hz_visit_rows_clear(&post.outgoing);
    free(post.codes);
    free(post.counts);
    free(post.next);
    return status == HZ_OK ? hz_agree_allocated(context, group_rows(visits, post.received)) : status;
}

void hz_visit_rows_clear(hz_visit_rows *visits) {
    free(visits->rows);
    free(visits->order);
    free(visits->starts);
    *visits = (hz_visit_rows){0};
}
