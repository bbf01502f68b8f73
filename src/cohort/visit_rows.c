#include "cohort/visit_rows.h"

#include "cohort/identifiers.h"
#include "cohort/screen.h"
#include "parallel/collective.h"

#include <math.h>

/* Rows travel a few blocks at a time, so that they are never held twice. They are kept in pages small enough to take
 * the place of the table's cells as those are freed. */
enum { ROUND_BLOCKS = 8, PAGE_BYTES = 8000 };

struct hz_visit_page {
    hz_visit_page *older;
    size_t count;
    double rows[];
};

typedef struct dispatch {
    hz_intake *intake;
    hz_visit_rows *visits;
    hz_roll roll;
    size_t runs;           /* begun by the rows packed so far */
    size_t *codes;         /* by level of the state column; HZ_NONE if it has none */
    size_t *counts, *next; /* by rank */
    void *outgoing;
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

static int owner_of(const dispatch *post, int64_t subject) {
    return hz_share_owner(post->intake->cohort->input_blocks, post->intake->context->ranks, subject / HZ_BLOCK_ROWS);
}

/* The subject of this rank's `row`. Rows are taken in turn, and `*runs` counts those that they begin. */
static int64_t next_subject(const dispatch *post, size_t row, size_t *runs) {
    *runs += post->roll.starts[row];
    return post->roll.numbers[*runs - 1];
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

static void copy_values(const dispatch *post, size_t block, size_t row, hz_visit *visit) {
    const hz_source *source = &post->intake->source;
    const hz_visit_rows *visits = post->visits;
    const hz_cells *cells = source->table->blocks[block].columns;
    for (size_t variable = 0; variable < post->intake->model->variable_count; variable++)
        visit->values[variable] = cells[source->first_variable + variable].values[row];
    if (visits->weight != HZ_NONE) visit->values[visits->weight] = cells[source->weight].values[row];
    if (visits->origin != HZ_NONE) visit->values[visits->origin] = cells[source->origin].values[row];
    if (visits->cluster == HZ_NONE) return;
    uint64_t hash = hz_cluster_of(source, block, row);
    memcpy(&visit->values[visits->cluster], &hash, sizeof hash);
}

static void pack_block(dispatch *post, size_t index) {
    hz_source *source = &post->intake->source;
    const hz_table_block *block = &source->table->blocks[index];
    hz_screen_block(post->intake, index, &post->screening);
    for (size_t row = 0; row < block->rows; row++) {
        int64_t subject = next_subject(post, index * HZ_BLOCK_ROWS + row, &post->runs);
        hz_visit *visit = hz_visit_at(post->visits, post->outgoing, post->next[owner_of(post, subject)]++);
        *visit = (hz_visit){.subject = subject,
                            .place = hz_table_place(block, row),
                            .time = block->columns[source->time].values[row],
                            .verdict = post->screening.verdicts[row],
                            .outside = post->screening.outside[row]};
        if (visit->verdict == HZ_KEPT) visit->verdict = (uint8_t)read_visit(post, block->columns, row, visit);
        copy_values(post, index, row, visit);
    }
    hz_source_release(source, index);
}

/* Counts the rows of blocks `first` to `end` - 1 by owner. */
static void count_rows(dispatch *post, size_t first, size_t end) {
    const hz_table_block *blocks = post->intake->source.table->blocks;
    memset(post->counts, 0, (size_t)post->intake->context->ranks * sizeof *post->counts);
    for (size_t block = first, runs = post->runs; block < end; block++)
        for (size_t row = 0; row < blocks[block].rows; row++)
            post->counts[owner_of(post, next_subject(post, block * HZ_BLOCK_ROWS + row, &runs))]++;
}

static bool keep_rows(hz_visit_rows *visits, void *rows, size_t count) {
    size_t page_rows = hz_larger(PAGE_BYTES / visits->row_size, 1);
    for (size_t row = 0; row < count; row++) {
        const hz_visit *visit = hz_visit_at(visits, rows, row);
        hz_visit_page **newest = &visits->pages[visit->subject / HZ_BLOCK_ROWS - visits->first_block];
        if (!*newest || (*newest)->count == page_rows) {
            hz_visit_page *page = hz_uninitialized(sizeof *page + page_rows * visits->row_size, 1);
            if (!page) return false;
            *page = (hz_visit_page){.older = *newest};
            *newest = page;
        }
        memcpy(hz_visit_at(visits, (*newest)->rows, (*newest)->count++), visit, visits->row_size);
    }
    return true;
}

static hz_status send_round(dispatch *post, size_t first) {
    hz_context *context = post->intake->context;
    size_t end = hz_smaller(first + ROUND_BLOCKS, post->intake->source.table->block_count), count;
    count_rows(post, first, end);
    post->next[0] = 0;
    for (int rank = 1; rank < context->ranks; rank++) post->next[rank] = post->next[rank - 1] + post->counts[rank - 1];
    for (size_t block = first; block < end; block++) pack_block(post, block);
    void *rows;
    HZ_TRY(hz_exchange(context, post->outgoing, post->counts, post->visits->row_size, &rows, &count));
    bool kept = keep_rows(post->visits, rows, count);
    free(rows);
    return hz_agree_allocated(context, kept);
}

static hz_status send_rows(dispatch *post) {
    hz_context *context = post->intake->context;
    const hz_table *table = post->intake->source.table;
    const hz_column *states = &table->columns[post->intake->source.state];
    post->codes = HZ_NEW(size_t, states->levels.count);
    post->counts = HZ_NEW(size_t, (size_t)context->ranks);
    post->next = HZ_NEW(size_t, (size_t)context->ranks);
    post->outgoing = hz_zeroed((size_t)ROUND_BLOCKS * HZ_BLOCK_ROWS, post->visits->row_size);
    HZ_TRY(hz_agree_allocated(context, post->codes && post->counts && post->next && post->outgoing));
    match_codes(&post->intake->model->data.visits, states, post->codes);
    for (size_t first = 0; hz_any(context, first < table->block_count); first += ROUND_BLOCKS)
        HZ_TRY(send_round(post, first));
    return HZ_OK;
}

static bool take_share(hz_intake *intake, int64_t subjects, hz_visit_rows *visits) {
    const hz_context *context = intake->context;
    int64_t blocks = intake->cohort->input_blocks = (subjects + HZ_BLOCK_ROWS - 1) / HZ_BLOCK_ROWS;
    visits->first_block = hz_share_start(blocks, context->ranks, context->rank);
    visits->block_count = (size_t)(hz_share_start(blocks, context->ranks, context->rank + 1) - visits->first_block);
    visits->pages = HZ_NEW(hz_visit_page *, visits->block_count);
    visits->starts = HZ_NEW(size_t, HZ_BLOCK_ROWS + 1);
    return visits->pages && visits->starts;
}

hz_status hz_visit_rows_gather(hz_intake *intake, hz_visit_rows *visits) {
    hz_context *context = intake->context;
    size_t values = intake->model->variable_count;
    visits->weight = intake->source.weight == HZ_NONE ? HZ_NONE : values++;
    visits->origin = intake->source.origin == HZ_NONE ? HZ_NONE : values++;
    visits->cluster = intake->source.cluster == HZ_NONE ? HZ_NONE : values++;
    visits->row_size = sizeof(hz_visit) + values * sizeof(double);
    dispatch post = {.intake = intake, .visits = visits};
    hz_status status = hz_roll_call(context, &intake->source, &post.roll);
    if (status == HZ_OK) status = hz_agree_allocated(context, take_share(intake, post.roll.subjects, visits));
    if (status == HZ_OK) status = send_rows(&post);
    hz_roll_clear(&post.roll);
    free(post.outgoing);
    free(post.codes);
    free(post.counts);
    free(post.next);
    return status;
}

static void free_pages(hz_visit_page **newest) {
    for (hz_visit_page *older; *newest; *newest = older) {
        older = (*newest)->older;
        free(*newest);
    }
}

/* A counting sort, from the last row back. */
bool hz_visit_rows_open(hz_visit_rows *visits, size_t block) {
    size_t *starts = memset(visits->starts, 0, (HZ_BLOCK_ROWS + 1) * sizeof *starts);
    for (hz_visit_page *page = visits->pages[block]; page; page = page->older)
        for (size_t row = 0; row < page->count; row++)
            starts[hz_visit_at(visits, page->rows, row)->subject % HZ_BLOCK_ROWS]++;
    for (visits->subjects = 0; starts[visits->subjects] > 0;) visits->subjects++;
    for (size_t subject = 0; subject < visits->subjects; subject++) starts[subject + 1] += starts[subject];
    if (!hz_reserve(&visits->rows, &visits->capacity, starts[visits->subjects], visits->row_size)) return false;
    for (hz_visit_page *page = visits->pages[block]; page; page = page->older)
        for (size_t row = page->count; row-- > 0;) {
            const hz_visit *visit = hz_visit_at(visits, page->rows, row);
            memcpy(hz_visit_at(visits, visits->rows, --starts[visit->subject % HZ_BLOCK_ROWS]), visit,
                   visits->row_size);
        }
    free_pages(&visits->pages[block]);
    return true;
}

void hz_visit_rows_clear(hz_visit_rows *visits) {
    for (size_t block = 0; visits->pages && block < visits->block_count; block++) free_pages(&visits->pages[block]);
    free(visits->pages);
    free(visits->rows);
    free(visits->starts);
    *visits = (hz_visit_rows){0};
}
