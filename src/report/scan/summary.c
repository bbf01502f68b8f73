#include "report/scan/summary.h"

#include "base/limits.h"
#include "exposures/genotypes/lines.h"
#include "table/cell/number.h"

enum { CHROM, GENPOS, ID, TEST, BETA, SE, LOG10P, WANTED, MOST_FIELDS = 32 };
/* At the limit, the points are thinned to half of it or fewer. A cell is as tall as CELL_BINS bins. */
enum { MOST_POINTS = 1 << 17, CELL_BINS = 24 };

/* Bins are equal in log(1 + x): 0.0005 wide at 0, and 0.004 at genome-wide significance. */
static const double BINS_IN_UNIT = 2000;
static const double LOCUS_WIDTH = 1e6;

typedef struct table {
    hz_lines lines;
    size_t places[WANTED], width; /* HZ_NONE for a column that is absent */
    hz_slice fields[MOST_FIELDS];
} table;

double hz_scan_bin_start(size_t bin) {
    return expm1((double)bin / BINS_IN_UNIT);
}

static size_t bin_of(double log10p) {
    return hz_smaller((size_t)(log1p(log10p) * BINS_IN_UNIT), HZ_SCAN_BINS - 1);
}

static size_t split_at_tabs(table *file) {
    const char *start = hz_text_view(&file->lines.line);
    for (size_t count = 0;;) {
        const char *end = strchrnul(start, '\t');
        if (count < MOST_FIELDS) file->fields[count] = (hz_slice){start, (size_t)(end - start)};
        count++;
        if (!*end) return count;
        start = end + 1;
    }
}

/* Without the quotes and the apostrophe that keep a spreadsheet from running it. */
static hz_slice field(const table *file, size_t column) {
    if (file->places[column] == HZ_NONE) return hz_slice_of("");
    hz_slice text = file->fields[file->places[column]];
    if (text.length < 3 || text.start[0] != '"' || text.start[text.length - 1] != '"') return text;
    size_t skipped = text.start[1] == '\'' ? 2 : 1;
    return (hz_slice){text.start + skipped, text.length - skipped - 1};
}

static double number(const table *file, size_t column) {
    double value;
    return hz_read_number(field(file, column), (hz_marks){.decimal = '.'}, &value) == HZ_NUMBER_PLAIN ? value : NAN;
}

static hz_status read_header(table *file, const char *path, hz_error *error) {
    static const char *const names[WANTED] = {"CHROM", "GENPOS", "ID", "TEST", "BETA", "SE", "LOG10P"};
    HZ_TRY(hz_lines_open(&file->lines, path, error));
    HZ_TRY(hz_lines_next(&file->lines, error));
    file->width = split_at_tabs(file);
    for (size_t column = 0; column < WANTED; column++) {
        file->places[column] = HZ_NONE;
        for (size_t i = 0; file->width <= MOST_FIELDS && i < file->width; i++)
            if (hz_slice_equal(file->fields[i], hz_slice_of(names[column]))) file->places[column] = i;
        if (column >= ID && file->places[column] == HZ_NONE)
            return HZ_REFUSE(error, "%s: has no column %s. Give a table that 'hazfit scan' wrote.", path,
                             names[column]);
    }
    return HZ_OK;
}

bool hz_looks_like_scan(const char *path) {
    table file = {0};
    hz_error ignored;
    bool is_scan = read_header(&file, path, &ignored) == HZ_OK;
    hz_lines_close(&file.lines);
    return is_scan;
}

/* Within a cell, the highest point comes first. */
static int by_cell(const void *one, const void *other, void *width) {
    const hz_scan_point *a = one, *b = other;
    double across = floor(a->position / *(double *)width) - floor(b->position / *(double *)width);
    if (a->chromosome != b->chromosome) return a->chromosome < b->chromosome ? -1 : 1;
    return across != 0 ? (across > 0) - (across < 0) : (a->log10p < b->log10p) - (a->log10p > b->log10p);
}

static bool share_cell(const hz_scan_point *a, const hz_scan_point *b, double width) {
    return a->chromosome == b->chromosome && floor(a->position / width) == floor(b->position / width) &&
           bin_of(a->log10p) / CELL_BINS == bin_of(b->log10p) / CELL_BINS;
}

/* False if that leaves too many even with one column of cells for each chromosome. */
static bool thin(hz_scan_test *test) {
    for (;;) {
        qsort_r(test->points, test->point_count, sizeof *test->points, by_cell, &test->cell_width);
        size_t kept = 1;
        for (size_t i = 1; i < test->point_count; i++)
            if (!share_cell(&test->points[i], &test->points[kept - 1], test->cell_width))
                test->points[kept++] = test->points[i];
        test->point_count = kept;
        if (kept <= MOST_POINTS / 2) return true;
        if (test->cell_width > UINT32_MAX) return kept < MOST_POINTS;
        test->cell_width *= 2;
    }
}

static void remove_hit(hz_scan_test *test, size_t index) {
    free(test->top_hits[index].id);
    memmove(test->top_hits + index, test->top_hits + index + 1, (--test->hit_count - index) * sizeof *test->top_hits);
}

static bool add_hit(hz_scan_test *test, const table *file, hz_scan_point point, bool variants) {
    if (test->hit_count == HZ_TOP_HITS && point.log10p <= test->top_hits[HZ_TOP_HITS - 1].point.log10p) return true;
    for (size_t i = 0; variants && i < test->hit_count;) {
        const hz_scan_point *other = &test->top_hits[i].point;
        bool near = other->chromosome == point.chromosome && fabs(other->position - point.position) <= LOCUS_WIDTH;
        if (near && other->log10p >= point.log10p) return true;
        if (near)
            remove_hit(test, i);
        else
            i++;
    }
    if (test->hit_count == HZ_TOP_HITS) remove_hit(test, HZ_TOP_HITS - 1);
    size_t place = test->hit_count++;
    for (; place > 0 && test->top_hits[place - 1].point.log10p < point.log10p; place--)
        test->top_hits[place] = test->top_hits[place - 1];
    hz_slice id = field(file, ID);
    test->top_hits[place] = (hz_scan_hit){point, strndup(id.start, id.length), number(file, BETA), number(file, SE)};
    return test->top_hits[place].id != NULL;
}

static hz_status find_test(hz_scan_summary *summary, const table *file, size_t *index, hz_error *error) {
    size_t known = summary->test_names.count;
    if (!hz_reserve(&summary->tests, &summary->test_capacity, known + 1, sizeof *summary->tests))
        return HZ_NO_MEMORY(error);
    *index = hz_dictionary_add(&summary->test_names, field(file, TEST));
    if (*index == HZ_NONE) return HZ_NO_MEMORY(error);
    if (*index < known) return HZ_OK;
    if (known > HZ_MAX_TRANSITIONS)
        return hz_lines_refuse(&file->lines, error,
                               "there are more tests than a model can have. Give tables of one model.");
    hz_scan_test *test = &summary->tests[known];
    *test = (hz_scan_test){
        .bins = HZ_NEW(int64_t, HZ_SCAN_BINS), .points = HZ_NEW(hz_scan_point, MOST_POINTS), .cell_width = 1};
    return test->bins && test->points ? HZ_OK : HZ_NO_MEMORY(error);
}

static hz_status refuse_contigs(const table *file, hz_error *error) {
    return hz_lines_refuse(&file->lines, error,
                           "there are too many chromosomes to draw. Scan the main ones with --region.");
}

static hz_status place_point(hz_scan_summary *summary, const table *file, hz_scan_point *point, hz_error *error) {
    size_t known = summary->chromosome_names.count;
    point->position = summary->variants ? number(file, GENPOS) : (double)summary->count;
    if (!(fabs(point->position) <= UINT32_MAX))
        return hz_lines_refuse(&file->lines, error,
                               "GENPOS is not a position. Give the table as 'hazfit scan' wrote it.");
    if (!hz_reserve(&summary->spans, &summary->span_capacity, known + 1, sizeof *summary->spans))
        return HZ_NO_MEMORY(error);
    point->chromosome = hz_dictionary_add(&summary->chromosome_names, field(file, CHROM));
    if (point->chromosome == HZ_NONE) return HZ_NO_MEMORY(error);
    if (point->chromosome >= HZ_MOST_CHROMOSOMES) return refuse_contigs(file, error);
    hz_chromosome_span *span = &summary->spans[point->chromosome];
    if (point->chromosome == known) *span = (hz_chromosome_span){point->position, point->position};
    *span = (hz_chromosome_span){fmin(span->first, point->position), fmax(span->last, point->position)};
    return HZ_OK;
}

static hz_status add_row(hz_scan_summary *summary, table *file, hz_error *error) {
    if (split_at_tabs(file) != file->width)
        return hz_lines_refuse(&file->lines, error,
                               "has not the header's %zu fields. Give the table as 'hazfit scan' wrote it.",
                               file->width);
    if (hz_slice_equal(field(file, LOG10P), hz_slice_of("LOG10P"))) return HZ_OK; /* of tables that were joined */
    size_t index;
    hz_scan_point point = {.log10p = number(file, LOG10P)};
    HZ_TRY(find_test(summary, file, &index, error));
    summary->count += index == 0;
    if (hz_slice_equal(field(file, LOG10P), hz_slice_of("NA"))) return HZ_OK;
    if (!(point.log10p >= 0) || isinf(point.log10p))
        return hz_lines_refuse(
            &file->lines, error,
            "LOG10P is neither NA nor a number of 0 or more. Give the table as 'hazfit scan' wrote it.");
    HZ_TRY(place_point(summary, file, &point, error));
    hz_scan_test *test = &summary->tests[index];
    test->count++;
    test->bins[bin_of(point.log10p)]++;
    test->points[test->point_count++] = point;
    if (test->point_count == MOST_POINTS && !thin(test)) return refuse_contigs(file, error);
    return add_hit(test, file, point, summary->variants) ? HZ_OK : HZ_NO_MEMORY(error);
}

static hz_status read_table(hz_scan_summary *summary, table *file, const char *path, hz_error *error) {
    HZ_TRY(read_header(file, path, error));
    bool variants = file->places[CHROM] != HZ_NONE && file->places[GENPOS] != HZ_NONE;
    if (summary->files++ > 0 && variants != summary->variants)
        return HZ_REFUSE(error, "%s: one report cannot hold both variants and exposures. Write one for each.", path);
    summary->variants = variants;
    for (;;) {
        HZ_TRY(hz_lines_next(&file->lines, error));
        if (file->lines.count == 0) return HZ_OK;
        HZ_TRY(add_row(summary, file, error));
    }
}

hz_status hz_scan_summary_read(hz_scan_summary *summary, const char *path, hz_error *error) {
    table file = {0};
    hz_status status = read_table(summary, &file, path, error);
    hz_lines_close(&file.lines);
    return status;
}

void hz_scan_summary_clear(hz_scan_summary *summary) {
    for (size_t t = 0; t < summary->test_names.count; t++) {
        hz_scan_test *test = &summary->tests[t];
        while (test->hit_count > 0) remove_hit(test, 0);
        free(test->bins);
        free(test->points);
    }
    hz_dictionary_clear(&summary->test_names);
    hz_dictionary_clear(&summary->chromosome_names);
    free(summary->tests);
    free(summary->spans);
    *summary = (hz_scan_summary){0};
}
